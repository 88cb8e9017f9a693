"""Other tools' files: tables, tracks, gridded series and maps."""
