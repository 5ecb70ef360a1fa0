//! What a launcher of parallel jobs has told this process through its environment.

/// Set for a process that is to work alone whatever started it, as in a farm of separate tasks.
pub(crate) const ALONE: &str = "EQUIGRID_ALONE";

/// The variables for the rank and for the size of the job. The innermost launcher comes first, since
/// `mpirun` within a Slurm job hands on the variables of its own daemons.
const LAUNCHERS: [(&str, Option<&str>); 7] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
    ("PMIX_RANK", None),
    ("FLUX_TASK_RANK", Some("FLUX_JOB_SIZE")),
];

/// What `mpirun` and `mpiexec` set, and Slurm does not.
const OWN_LAUNCHES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", "MPI_LOCALNRANKS"];

/// Whether the process `task` may be a shell on a terminal. A task that is this process, or that reads
/// from elsewhere, belongs to a step that such a shell has started.
fn is_shell(task: &str) -> bool {
    let input = std::fs::read_link(format!("/proc/{task}/fd/0")).ok();
    task != std::process::id().to_string() && input.is_none_or(|path| path.starts_with("/dev/pts"))
}

/// This process's place among those that a launcher has started.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Launch {
    rank: usize,
    /// The least size of the job that the variables prove.
    pub(crate) copies: usize,
    /// Whether the first process, too, can tell that there are others.
    first_knows: bool,
}

impl Launch {
    /// The launch of this process, unless it is sure to be the only one.
    pub(crate) fn find() -> Option<Self> {
        Self::read(|name| std::env::var(name).ok(), is_shell)
    }

    fn read(variable: impl Fn(&str) -> Option<String>, is_shell: fn(&str) -> bool) -> Option<Self> {
        if variable(ALONE).is_some_and(|value| !matches!(value.trim(), "" | "0")) {
            return None;
        }
        // The shell of `srun --pty` is the first task of a step, and hands on all that Slurm tells it.
        let is_interactive = variable("SLURM_PTY_PORT").is_some()
            && variable("SLURM_PROCID").is_some_and(|rank| rank.trim() == "0")
            && variable("SLURM_TASK_PID").is_none_or(|task| is_shell(task.trim()))
            && OWN_LAUNCHES.into_iter().all(|name| variable(name).is_none());
        if is_interactive {
            return None;
        }
        let number = |name: &str| variable(name)?.trim().parse::<usize>().ok();
        // A batch script has SLURM_PROCID and SLURM_NTASKS too, but only a task of `srun` has a step.
        let step = number("SLURM_PROCID").zip(number("SLURM_STEP_NUM_TASKS"));
        let mut found = LAUNCHERS
            .iter()
            .filter_map(|&(rank, size)| Some((number(rank)?, size.and_then(number))));
        let (rank, size) = found.next().or(step.map(|(rank, size)| (rank, Some(size))))?;
        // PMIx states no size, but the launcher that serves it may.
        let others = found.chain(step.map(|(rank, size)| (rank, Some(size))));
        let size =
            size.or_else(|| others.filter(|other| other.0 == rank).find_map(|other| other.1));
        let least = size.or(number("PALS_LOCAL_SIZE")).unwrap_or(1);
        let launch = Self { rank, copies: least.max(rank + 1), first_knows: least > 1 };
        (size != Some(1) || rank > 0).then_some(launch)
    }

    /// Whether this is the one among the copies that says why they stop.
    pub(crate) fn speaks(&self) -> bool {
        self.rank == usize::from(!self.first_knows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The copies that are certain, or `None` where MPI need not be started.
    fn copies(variables: &str) -> Option<usize> {
        let pairs = || variables.split(' ').filter_map(|pair| pair.split_once('='));
        let variable = |name: &str| Some(pairs().find(|pair| pair.0 == name)?.1.into());
        let launch = Launch::read(variable, |task| task == "shell");
        launch.map(|launch| launch.copies)
    }

    #[test]
    fn a_batch_script_and_a_single_task_start_no_mpi() {
        for variables in [
            "",
            "SLURM_PROCID=0",
            "SLURM_PROCID=0 SLURM_NTASKS=8",
            "SLURM_PROCID=0 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0",
            "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
            "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=16 PMIX_RANK=0 SLURM_PTY_PORT=1 SLURM_TASK_PID=shell",
            "SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=8 EQUIGRID_ALONE=1",
        ] {
            assert_eq!(copies(variables), None, "{variables}");
        }
    }

    #[test]
    fn the_innermost_launcher_tells_the_size() {
        for (variables, expected) in [
            ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8", 8),
            ("PMIX_RANK=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=8", 8),
            ("PMI_RANK=1 PMI_SIZE=4 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", 4),
            ("PMIX_RANK=2 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", 3),
            ("PALS_RANKID=0 PALS_LOCAL_SIZE=4", 4),
            ("PALS_RANKID=0 PALS_LOCAL_SIZE=1", 1),
            ("PMIX_RANK=0", 1),
            ("SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1 SLURM_TASK_PID=script", 4),
            ("PMI_RANK=0 PMI_SIZE=2 MPI_LOCALNRANKS=2 SLURM_PROCID=0 SLURM_PTY_PORT=1", 2),
        ] {
            assert_eq!(copies(variables), Some(expected), "{variables}");
        }
    }
}
