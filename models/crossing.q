// The barrier is down whenever the train crosses.
A[] Train.crossing imply Barrier.down

// Something can always happen.
A[] not deadlock

// The road opens again.
Barrier.down --> Barrier.up

// How long after a train's approach the barrier can still be down.
sup{Barrier.down}: Barrier.y
