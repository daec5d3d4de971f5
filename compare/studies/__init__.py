"""The paper's studies: declared in `declarations`, judged in `claims`, and run in `running`."""
