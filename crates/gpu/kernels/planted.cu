// Faults that the emulator must catch. No card compiles them.

// Each block turns its `THREADS` numbers by one place.
struct Planted {
    View out, x;
    u32 fault, unused;
};

enum Fault : u32 { NO_FAULT, MISSING_BARRIER, BLOCKS_OVERLAP, ONE_TOO_FAR };

INLINE void planted_of(const Planted& a) {
    SHARED Shared<u32, THREADS> staged;
    const u32 start = block() * (a.fault == BLOCKS_OVERLAP ? THREADS - 1 : THREADS);
    const auto stage = [&](u32 thread) { staged.set(thread, get<u32>(a.x, 0, start + thread + (a.fault == ONE_TOO_FAR))); };
    const auto turn = [&](u32 thread) { set(a.out, 0, start + thread, staged.get((thread + 1) % THREADS)); };
    if (a.fault == MISSING_BARRIER) return each_thread([&](u32 thread) { stage(thread), turn(thread); });
    each_thread(stage);
    each_thread(turn);
}

KERNEL(planted, 8, Planted, planted_of)
