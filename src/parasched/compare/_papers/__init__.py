"""The five papers' studies, rerun, with their printed figures beside ours."""
