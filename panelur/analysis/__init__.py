"""The guided analysis, its report, and the table that applied papers print."""
