"""The named methods of synthesis. Each states a task, and solves it by the standard dyad form or by `synthesis`."""
