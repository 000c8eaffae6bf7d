"""The bundled data sets, the script that makes them, and do-files that use them."""
