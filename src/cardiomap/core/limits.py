"""The largest input we accept. Each is far above real use, and is checked before memory is taken."""

MOST_LEADS = 4096
HIGHEST_RATE_HZ = 1e6
LONGEST_S = 60 * 24 * 3600.0
MOST_VERTICES = 2_000_000
MOST_FACES = 2 * MOST_VERTICES
MOST_VOXELS = 400_000_000
MOST_VOLUME_BYTES = 2**30
MOST_TABLE_ROWS = 1_000_000
"""Of electrodes, sensors and manifests. Signals are bounded by their duration instead."""
DEEPEST_NESTING = 100
"""Of XML elements and MATLAB structs."""
MOST_XML_ELEMENTS = 1_000_000
MOST_TEXT_BYTES = 256 * 2**20
"""Of a text that is parsed whole: XML, a mesh, a table that holds no signals."""
MOST_BYTES_IN_MEMORY = 2 * 2**30
"""Of a binary file that cannot be read in blocks, once it is unpacked."""
