"""The stages that the DAGs and the command line share. Each finds its pending work in the warehouse."""
