"""Instances as plain numbers: .npz files, benchmark files and generators."""
