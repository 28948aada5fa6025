#!/usr/bin/python3
"""Adds a small field to a corpus, in each layout of VTK's files."""
import base64
import re
import sys
from pathlib import Path

import meshio

corpus = Path(sys.argv[1])
mesh = meshio.Mesh([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], [("quad", [[0, 1, 2, 3]])], {"u": [1.0, 2, 3, 4], "u_imag": [0, 1, 0, 1]})
for binary in [False, True]:
    for version in ["4.2", "5.1"]:
        meshio.vtk.write(corpus / f"vtk/mesh-{version}-{binary}.vtk", mesh, fmt_version=version, binary=binary)
meshio.vtu.write(corpus / "vtu/zlib.vtu", mesh)
meshio.vtu.write(corpus / "vtu/base64.vtu", mesh, compression=None)

data = bytearray()


def appended(array):
    offset = len(data)
    data.extend(base64.b64decode(array[1]))
    return b'format="appended" offset="%d">' % offset


head = re.sub(rb'format="binary">([^<]*)', appended, (corpus / "vtu/base64.vtu").read_bytes()).replace(b"</VTKFile>", b"")
(corpus / "vtu/raw.vtu").write_bytes(head + b'<AppendedData encoding="raw">_' + data + b"</AppendedData></VTKFile>")
