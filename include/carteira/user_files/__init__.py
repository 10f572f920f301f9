"""The files that users bring: tells what each is, and reads their plain tables."""
