"""Export results as study files, workbooks, reports and scripts."""
