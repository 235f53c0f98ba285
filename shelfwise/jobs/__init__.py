"""The state of a job from night to night: its last good run, its plan in force, and what needs attention."""
