"""Every example in the manual runs, and the manual names all that the program has."""
import os
import re
import subprocess
from pathlib import Path

from harness import BUILD, ROOT, Case

PAGES = {name: (ROOT / "man" / name).read_text() for name in ("pdesolve.1", "pdesolve.5")}


def plain(roff):
    return roff.replace("\\-", "-").replace("\\(aq", "'").replace("\\(ha", "^").replace("\\e", "\\")


class Docs(Case):
    def shell(self, script):
        done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True, timeout=300,
                              env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "OMPI_MCA_rmaps_base_oversubscribe": "1"})
        self.assertEqual(done.returncode, 0, f"{script}\n{done.stderr}")
        return done.stdout

    def test_examples_in_markdown(self):
        """Blocks marked sh run here. Those marked make are goals, which the package tests and CI run."""
        os.symlink(ROOT / "scripts", "scripts")
        scripts = [block for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
                   for block in re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text())]
        self.assertGreater(len(scripts), 10)
        for script in scripts:
            self.shell(script)
        pictures = re.findall(r"Draws (\S+png)", "".join(p.read_text() for p in (ROOT / "scripts/examples").glob("*.sh")))
        self.assertEqual(len(pictures), 5)
        for picture in pictures:
            self.assertGreater(Path(picture).stat().st_size, 5000)

    def test_the_page_of_examples_is_what_its_script_makes(self):
        self.shell(f"'{ROOT}/scripts/examples/gallery.py' .")
        made, kept = (re.sub(r" = \S+ \|", "", (folder / "examples.md").read_text()) for folder in (Path(), ROOT / "docs"))
        self.assertEqual(made, kept)
        made, kept = (re.findall(r"\| \S+ = (\S+) \|", (folder / "examples.md").read_text()) for folder in (Path(), ROOT / "docs"))
        self.assertEqual(len(made), len(list((ROOT / "problems").glob("*.pde"))))
        self.near([float(value) for value in made], [float(value) for value in kept], 0.1, 1e-9)

    def test_help_names_every_option_and_explains_few(self):
        commands = ["solve", "study", "analyze", "lfa", "eig", "stencil"]
        for more, pattern in [("", r" (--[a-z-]+)"), ("--verbose", r"(?m)^  (--[a-z-]+)")]:
            named = re.findall(pattern, "".join(self.call(f"{command} --help {more}").stdout for command in commands))
            self.assertEqual(set(named), set(re.findall(r"--[a-z-]+", self.call("completion").stdout)))
        self.assertLess(len(self.call("--help").stdout.splitlines()), 100)

    def test_the_output_in_the_readme_is_real(self):
        shown = re.search(r"(?ms)^```text\n(.*?)^```", (ROOT / "README.md").read_text())[1]
        printed = self.call("--problem poisson2d --solver mg --cycle V").stdout
        for line in shown.splitlines():
            self.assertIn(line.removesuffix("..."), printed)

    def test_examples_in_the_man_pages_and_in_help(self):
        for page in PAGES.values():
            for block in re.findall(r"(?ms)^\.EX\n(.*?)^\.EE", page):
                text = plain(block)
                self.shell(text) if "pdesolve " in text else self.call("-", input=text)
        helps = [self.call(f"{command} --help").stdout for command in ("stencil", "list", "show")]
        for line in re.findall(r"(?m)^  (pdesolve .*)", "".join([self.call("").stdout, *helps])):
            self.shell(line)

    def test_the_man_pages_name_everything(self):
        manual = plain("".join(PAGES.values()))
        options = re.findall(r"--[a-z-]+", self.call("completion").stdout)
        names = re.findall(r"(?m)^  (\S+)", self.call("list").stdout)
        self.assertGreater(len(options), 60)
        self.assertEqual([word for word in options + names if not re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", manual.replace("\\fB", " ").replace("\\fR", " "))], [])

    def test_messages_name_only_options_that_exist(self):
        options = set(re.findall(r"--[a-z-]+", self.call("completion").stdout))
        texts = [text for path in (ROOT / "src").rglob("*.c") for text in re.findall(r'"(?:\\.|[^"\\\n])*"', path.read_text())]
        named = {word for text in texts for word in re.findall(r"(?<![\w!-])--[a-z][a-z-]*[a-z](?![%\w-])", text)}
        self.assertGreater(len(named), 30)
        self.assertEqual(named - options - {"--enable-bigint", "--enable-mixedint"}, set())  # those are hypre's

    def test_the_architecture_names_only_files_that_exist(self):
        files = ["/" + str(path.relative_to(ROOT)) for path in (ROOT / "src").rglob("*")]
        for name in re.findall(r"`([\w/]+\.[ch])`", (ROOT / "docs" / "architecture.md").read_text()):
            self.assertTrue(any(path.endswith("/" + name) for path in files), name)

    def test_the_man_pages_are_sound(self):
        for name in PAGES:
            done = subprocess.run(["groff", "-man", "-ww", "-z", ROOT / "man" / name], capture_output=True, text=True)
            self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_links_lead_somewhere(self):
        for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
            for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")

    def test_completion(self):
        words = self.shell('source <(pdesolve completion); COMP_WORDS=(pdesolve --solver g); COMP_CWORD=2; _pdesolve; echo "${COMPREPLY[@]}"')
        self.assertEqual(words, "gs gmres\n")
