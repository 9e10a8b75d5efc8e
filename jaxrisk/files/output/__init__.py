"""Writing results: tables and documents go in, and each file comes out complete or not at all."""
