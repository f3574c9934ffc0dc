"""sptxt, blib, dlib and elib, through the reference implementation."""
