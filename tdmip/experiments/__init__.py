"""The generator, benchmark campaigns and comparison tables."""
