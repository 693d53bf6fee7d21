"""`verify` over many instances: parallel, resumable and summarized."""
