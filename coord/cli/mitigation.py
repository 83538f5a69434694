"""The command that proposes changes to failing stations."""
