//! Copies that a launcher has started, but that MPI does not join.

use crate::support::*;

const GENERATE: &str = "generate --lattice 2x2x2x2 --sweeps 1 -o f";

fn variables(line: &str) -> impl Iterator<Item = (&str, &str)> {
    line.split(' ').filter_map(|pair| pair.split_once('='))
}

#[cfg(not(feature = "mpi"))]
#[test]
fn copies_under_any_launcher_write_nothing() {
    let folder = Folder::empty();
    for line in [
        "SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4",
        "PMIX_RANK=1",
        "PALS_RANKID=0 PALS_LOCAL_SIZE=4",
        "PALS_RANKID=1 PALS_LOCAL_SIZE=1",
        "ALPS_APP_PE=1",
        "PMI_RANK=0 PMI_SIZE=4",
    ] {
        let message = stderr(&finish(folder.command(GENERATE).envs(variables(line)), 2));
        assert!(message.contains("feature `mpi`") && message.contains("EQUIGRID_ALONE"), "{line}");
    }
    assert!(folder.names().is_empty());
}

#[test]
fn a_batch_script_and_a_task_that_is_told_to_work_alone_run() {
    let folder = Folder::empty();
    for line in
        ["SLURM_PROCID=0 SLURM_NTASKS=4", "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=4 EQUIGRID_ALONE=1"]
    {
        // Open MPI fails to start with this setting, so success shows that it was left alone.
        finish(folder.command(GENERATE).envs(variables(line)).env("OMPI_MCA_pml", "absent"), 0);
    }
}

#[test]
fn the_shell_of_an_interactive_job_is_one_process() {
    let folder = Folder::empty();
    let shell = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=16 PMIX_RANK=0 SLURM_PTY_PORT=40000";
    finish(folder.command(GENERATE).envs(variables(shell)), 0);
}
