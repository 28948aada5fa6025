"""Fields and meshes as other programs write them, and our own files read back."""
import base64
import json
import subprocess
import zlib
from itertools import product
from pathlib import Path

import meshio
import numpy as np

from harness import FEATURES, Case, needs, thinned

SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
CUBE = np.vstack([SQUARE, SQUARE + [0, 0, 1]])
HALVES = [("triangle", [[0, 1, 2], [0, 2, 3]])]
PLATES = """SetFactory("OpenCASCADE"); Rectangle(1) = {0,0,0,1,1}; Rectangle(2) = {1,0,0,1,1}; Coherence; Mesh.MeshSizeMax = 0.3;
Physical Surface("a") = {1}; Physical Surface("b") = {-2}; Physical Surface("all") = {1,2}; Physical Curve("inlet") = {-4};
"""


def plane(points):
    return 1 + points @ [2, 3, 5]


def appended_vtu(order, header, packed, encoding):
    """By the layout in the VTK User's Guide, with blocks of 16 bytes."""
    size = np.dtype(f"{order}u{header // 8}")
    encode = base64.b64encode if encoding == "base64" else bytes
    tags, data = [], b""
    for name, kind, values in [("p", "Float64", SQUARE), ("connectivity", "Int32", [0, 1, 2, 3]), ("offsets", "Int64", [4]),
                               ("types", "UInt8", [9]), ("k", "Int16", [9] * 4), ("T &amp; U", "Float32", plane(SQUARE))]:
        raw = np.array(values, np.dtype(kind.lower()).newbyteorder(order)).tobytes()
        blocks = [zlib.compress(raw[at:at + 16]) for at in range(0, len(raw), 16)]
        head = [len(blocks), 16, len(raw) % 16, *map(len, blocks)] if packed else [len(raw)]
        tags.append(f"<DataArray type='{kind}' Name='{name}' format='appended' offset='{len(data)}'/>")
        data += encode(np.array(head, size).tobytes()) + encode(b"".join(blocks) if packed else raw)
    return (f"""<VTKFile type="UnstructuredGrid" byte_order="{'Big' if order == '>' else 'Little'}Endian" header_type="UInt{header}"
        {'compressor="vtkZLibDataCompressor"' * packed}><!-- <Piece> --><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="1">
        <PointData Scalars="T &amp; U">{tags[4]}{tags[5]}</PointData><Points>{tags[0]}</Points><Cells>{''.join(tags[1:4])}</Cells>
        </Piece></UnstructuredGrid><AppendedData encoding="{encoding}">\n _""".encode() + data + b"\n</AppendedData></VTKFile>")


class Fields(Case):
    def sample(self, name, point=(0.5, 0.25), exit=0):
        return self.call(["--let", f"f=@{name}", "--equation", "-laplace(u) = f", "--domain", "x".join(["[0,1]"] * len(point)), "--n", "2",
                          "--measure", f"P = at(f, {str(point)[1:-1]})", "--quiet", "--format", "json"], exit)

    def reads(self, name, point=(0.5, 0.25)):
        done = self.sample(name, point)
        self.near(json.loads(done.stdout)["measures"]["P"], plane(np.array([*point, 0][:3])), 1e-6)
        return done.stderr

    def test_as_meshio_writes_them(self):
        writers = [("f.vtu", meshio.vtu.write, {"binary": binary, "compression": how})
                   for binary, how in [(False, None), (True, None), (True, "zlib" if "zlib" in FEATURES else None)]]
        writers += [("f.vtk", meshio.vtk.write, {"binary": binary, "fmt_version": version}) for binary, version in product([False, True], ["4.2", "5.1"])]
        shapes = [(SQUARE, [("line", [[0, 1]]), *HALVES]), (SQUARE, [("quad", [[0, 1, 2, 3]])]), (CUBE, [("hexahedron", [list(range(8))])]),
                  (CUBE, [("wedge", [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]])])]
        for (name, write, options), (points, cells) in thinned(product(writers, shapes)):
            with self.subTest(name=name, options=options, cells=cells):
                write(name, meshio.Mesh(points, cells, {"velocity": points, "T": plane(points)}), **options)
                self.reads(name, (0.5, 0.25) if points is SQUARE else (0.5, 0.25, 0.125))
        self.assertIn("3 components", self.sample("f.vtk:velocity", exit=2).stderr)

    @needs("zlib")
    def test_appended_data_and_the_active_field(self):
        for layout in thinned(product("<>", [32, 64], [False, True], ["raw", "base64"])):
            with self.subTest(layout):
                Path("f.vtu").write_bytes(appended_vtu(*layout))
                self.reads("f.vtu")

    def test_a_cut_file_is_refused(self):
        self.call("--equation 'laplace(u) = 0' --boundary 'u = 1234.5' --n 2 --output whole.vtu --quiet")
        text, binary = Path("whole.vtu").read_bytes(), appended_vtu("<", 32, False, "raw")
        for content in thinned([text[:end] for end in range(text.rindex(b"1234.5") + 3, 0, -61)] + [binary[:-28], binary[:-90]]):
            Path("f.vtu").write_bytes(content)
            self.sample("f.vtu", exit=2)

    def test_a_title_is_no_field(self):
        meshio.vtk.write("f.vtk", meshio.Mesh(SQUARE, HALVES, {"T": plane(SQUARE)}), binary=False)
        lines = Path("f.vtk").read_text().splitlines(True)
        Path("f.vtk").write_text("".join([lines[0], "POINTS of q_imag , SCALARS q\n", *lines[2:]]))
        self.reads("f.vtk")

    def test_the_last_time_step_of_a_view(self):
        meshio.gmsh.write("f.msh", meshio.Mesh(SQUARE, HALVES, {"T": 0 * plane(SQUARE)}), "2.2", binary=False)
        with open("f.msh", "a") as file:
            for part in ["1 1\n2 3\n", "3 6\n4 4\n"]:
                file.write(f'$NodeData\n1\n"T"\n1\n0.5\n3\n1\n1\n2\n{part}$EndNodeData\n')
        self.assertIn("the last is read", self.reads("f.msh"))

    def test_a_cut_that_cannot_be_proved_draws_a_warning(self):
        for name in ["f.csv", "f.dat", "f.mtx"]:
            self.call(f"--equation 'u_xx = 0' --boundary 'u = 1.2345e-7' --n 4 --output {name}")
            self.assertNotIn("cut short", self.sample(name, [0.5]).stderr)
            Path(name).write_bytes(Path(name).read_bytes()[:-5])
            self.assertIn("cut short", self.sample(name, [0.5]).stderr)

    def test_a_wave_does_not_restart_without_its_rates(self):
        wave = "--equation u_tt=u_xx --n 8 --time 0.3 --steps 3 --initial"
        self.call(f"{wave} 'sin(pi*x)' --output w.vtk")
        Path("w.vtk").write_bytes(Path("w.vtk").read_bytes()[:-20])
        self.refused(f"{wave} @w.vtk", "shorter")

    def test_radial_headers(self):
        for header, coordinates in [("theta,r,T", "polar"), ("z,r,T", "cylindrical"), ("z,r,theta", "cylindrical")]:
            Path("f.csv").write_text(f"{header}\n0,0,0\n1,0,1\n0,1,10\n1,1,11\n")
            run = self.json(f"--coordinates {coordinates} --domain [0,1]x[0,1] --let f=@f.csv --equation '-laplace(u) = f' --measure 'P = at(f, 1, 0)'")
            self.near(run["measures"]["P"], 10, 1e-12)

    def test_data_of_another_extent_is_named(self):
        meshio.write("f.vtu", meshio.Mesh(4 * SQUARE, HALVES, {"T": plane(SQUARE)}), compression=None)
        problem = "--let f=@f.vtu --equation '-laplace(u) = f' --n 4"
        self.assertIn("not converted", self.call(f"{problem} --coordinates polar --domain [0,1]x[0,1]").stderr)
        self.assertIn("f.vtu covers x from 0 to 4", self.call(f"{problem} --domain [0,4000]x[0,4000]", 2).stderr)

    def test_decimal_commas(self):
        Path("f.csv").write_text("k\n0,5\n1,5\n2,25\n")
        self.assertIn("decimal commas", self.sample("f.csv", [0.5]).stderr)
        table = "x;y;T\n0;0;1\n1,0;0;3\n0;1;4,0e0\n1;1;6,00\n"
        Path("f.csv").write_text(table)
        self.reads("f.csv")
        Path("f.csv").write_text(table.replace("6,00", "6.0"))
        self.assertIn("decimal comma", self.sample("f.csv", exit=2).stderr)


class OwnFiles(Case):
    ON_GRIDS, ON_MESHES = "dat csv npy mtx vtk vtu msh", "dat csv vtk vtu msh"
    PAIR = "--unknowns a,b --equation '-laplace(a) = 1 + b' --equation '-laplace(b) = x - a'"
    DISC = "--geometry 'disc(1,2,1)' --size 0.5"
    KINDS = [("--equation '-u_xx = exp(x)' --n 6", ON_GRIDS), ("--equation '-laplace(u) = x + 3*y*y' --n 6x4", ON_GRIDS),
             ("--equation '-laplace(u) = x + y*z' --n 3x4x5", ON_GRIDS), ("disc --n 8", ON_GRIDS),
             ("--equation '-laplace(u) = i*u + x' --n 6x4", ON_GRIDS), (f"{PAIR} --n 6x4", ON_GRIDS),
             (f"{PAIR} --domain [0,1]x[0,1]x[0,1] --n 3x4x5", ON_GRIDS),
             ("--unknowns a,b --equation '-laplace(a) = i + b' --equation '-laplace(b) = x - a' --n 6x4", ON_GRIDS),
             ("--equation '-laplace(u) = x + 3*y*y' --n 3x2 --discretization p2", ON_GRIDS),
             (f"{DISC} --equation '-laplace(u) = x'", ON_MESHES), (f"{DISC} --equation '-laplace(u) = x' --discretization p1", ON_MESHES),
             (f"{DISC} --equation '-laplace(u) = i*u + x'", ON_MESHES), (f"{DISC} {PAIR}", ON_MESHES),
             ("--geometry 'ball(0,0,0,1)' --size 1 --equation '-laplace(u) = x + 1'", ON_MESHES)]

    def test_every_solution_reopens_from_every_format(self):
        """Read as a first guess, it leaves no residual."""
        for problem, ending in thinned((problem, ending) for problem, endings in self.KINDS for ending in endings.split()):
            with self.subTest(problem=problem, ending=ending):
                first = self.json(f"{problem} --tol 1e-12 --estimate off --output u.{ending}")["history"][0]["residual"]
                again = self.json(f"{problem} --estimate off --initial @u.{ending}")["history"][0]["residual"]
                self.assertLess(again, 1e-8 * first)

    def test_a_field_of_an_array_by_number(self):
        np.save("s.npy", np.asfortranarray([np.zeros((2, 3)), [[0, 1, 2], [10, 11, 12]]]))
        problem = "--equation '-laplace(u) = f' --measure 'P = at(f, 0.5, 1)' --n 4 --let f=@s.npy"
        self.near(self.json(f"{problem}:2")["measures"]["P"], 11, 1e-12)
        self.refused(f"{problem}:3", "holds 2")
        self.refused(f"{problem}:T", "by number")

    def test_the_nodes_of_another_mesh_are_refused(self):
        self.call(f"{self.DISC} --equation '-laplace(u) = 1' --output u.csv")
        self.refused("--geometry 'disc(1,2,1.1)' --size 0.55 --equation '-laplace(u) = 1' --initial @u.csv", "not the nodes", ".vtu")


class GmshFiles(Case):
    PROBLEM = "--equation '-laplace(u) = 1' --on 'inlet: u = 0' --boundary 'u_n = 0' --probe 2,0.5 --measure 'B = integral(in(b))'"

    def mesh(self, options, more=""):
        Path("m.geo").write_text(PLATES + more)
        subprocess.run(["gmsh", "m.geo", "-2", "-v", "0", *options.split(), "-o", "m.msh"], check=True)

    def test_every_layout_gives_the_same_answer(self):
        """u = 2x - x^2/2, which quadratic elements hold."""
        for layout, options in thinned(product(["-format msh22", "-format msh22 -bin", "-format msh41", "-format msh41 -bin"], [
                "-save_parametric", "-order 6", "-order 10", "-part 3", "-part 2 -part_ghosts",
                "-part 3 -setnumber Mesh.PartitionOldStyleMsh2 0", "-order 8 -setnumber Mesh.RecombineAll 1"])):
            with self.subTest(layout=layout, options=options):
                self.mesh(f"{layout} {options}")
                run = self.json(f"--mesh m.msh {self.PROBLEM}")
                self.near([*run["probes"], run["measures"]["B"]], [2, 1], 1e-6)

    def test_a_piece_is_not_the_whole(self):
        self.mesh("-part 2 -part_split")
        self.refused("--mesh m_1.msh --equation '-laplace(u) = 1'", "partition 1 of 2")
        self.mesh("-part 2 -part_split -format msh22")
        self.assertIn("partition 2", self.call("--mesh m_2.msh --equation '-laplace(u) = 1'").stderr)

    def test_periodic_pairs_are_named(self):
        for layout in ["-format msh22", "-format msh22 -bin", "-bin"]:
            self.mesh(f"{layout} -save_all", "Periodic Curve{6} = {4} Translate{2,0,0};\n")
            self.assertIn("periodic", self.call("--mesh m.msh --equation '-laplace(u) = 1'").stderr)
