"""One job from input to output: its schedule, the backends and checkpoints."""
