"""Every example in the manual runs, and the manual names all that the program has."""
import os
import re
import subprocess
from decimal import Decimal
from pathlib import Path

from harness import BUILD, ROOT, Case

PAGES = {name: (ROOT / "man" / name).read_text() for name in ("pdesolve.1", "pdesolve.5")}
MARKDOWN = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"(-?\d+(?:\.\d+)?(?:e[+-]\d+)?)"


def is_quoted(quoted, line):
    """A figure may be rounded, and its fifth digit may vary with the processor. A final ... stands for the rest of the line."""
    shown, real = (re.split(NUMBER, "".join(re.sub(r"(?<=\d)\s+", ";", text).split())) for text in (quoted.removesuffix(" ..."), line))
    if quoted.endswith(" ..."):
        real = real[:len(shown) - 1] + [word[:len(shown[-1])] for word in real[len(shown) - 1:len(shown)]]
    for a, b in zip(map(Decimal, shown[1::2]), map(Decimal, real[1::2])):
        last_digit = Decimal(1).scaleb(a.as_tuple().exponent) if a.as_tuple().exponent else 0
        if abs(a - b) > max(last_digit, abs(a) / 20000):
            return False
    return shown[::2] == real[::2]


def plain(roff):
    return roff.replace("\\-", "-").replace("\\(aq", "'").replace("\\(ha", "^").replace("\\e", "\\")


class Docs(Case):
    def shell(self, script):
        done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True, timeout=300,
                              env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "OMPI_MCA_rmaps_base_oversubscribe": "1"})
        self.assertEqual(done.returncode, 0, f"{script}\n{done.stderr}")
        return done.stdout

    def check_page(self, page):
        """Blocks marked sh run here, and a block marked text quotes the output of the one before. Those marked make are goals."""
        os.symlink(ROOT / "scripts", "scripts")
        for kind, block in re.findall(r"(?ms)^```(sh|text)\n(.*?)^```", page.read_text()):
            if kind == "sh":
                printed = self.shell(block)
                lines = iter(printed.splitlines())
            for quoted in block.splitlines() if kind == "text" else []:
                self.assertTrue(quoted == "..." or any(is_quoted(quoted, line) for line in lines), f"{quoted}\nis not in\n{printed[-900:]}")
        for script in re.findall(r"scripts/examples/\S+\.sh", page.read_text()):
            for picture in re.findall(r"Draws (\S+png)", Path(script).read_text()):
                self.assertGreater(Path(picture).stat().st_size, 5000)

    def test_there_are_commands_and_pictures_to_check(self):
        manual = "".join(page.read_text() for page in MARKDOWN)
        self.assertGreater(manual.count("```sh"), 10)
        scripts = set(re.findall(r"scripts/examples/\S+\.sh", manual))
        self.assertEqual(len(re.findall(r"Draws (\S+png)", "".join((ROOT / script).read_text() for script in scripts))), 5)

    def test_the_output_in_the_readme_is_real(self):
        shown = re.search(r"(?ms)^```text\n(.*?)^```", (ROOT / "README.md").read_text())[1]
        printed = self.call("--problem poisson2d --solver mg --cycle V").stdout
        for line in shown.splitlines():
            self.assertIn(line.removesuffix("..."), printed)

    def test_a_wrong_figure_is_seen(self):
        self.assertTrue(is_quoted("# u = 0.37 ...", "#  u = 0.3727 +- 1e-4"))
        for wrong in ("# u = 0.39 ...", "# v = 0.37 ...", "# u = 0.37", "# u = 0.3729 ..."):
            self.assertFalse(is_quoted(wrong, "#  u = 0.3727 +- 1e-4"))

    def test_each_guide_starts_with_a_command_and_ends_with_its_limits(self):
        for page in MARKDOWN:
            if page.stem not in ("README", "architecture", "examples", "limits", "tutorial"):
                text = page.read_text()
                self.assertRegex("\n".join(text.splitlines()[:12]), "```(sh|make)", page.name)
                self.assertEqual(re.findall(r"(?m)^## (.*)", text)[-1], "Limits", page.name)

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
        self.assertLess(len(self.call("--help").stdout.splitlines()), 90)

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
        for page in MARKDOWN:
            for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
                path = page.parent / target if target else page
                self.assertTrue(path.exists(), f"{page.name}: {target}")
                if heading:
                    titles = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                    self.assertIn(heading, [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles], page.name)
        self.assertEqual([page.name for page in MARKDOWN[1:] if f"(docs/{page.name})" not in MARKDOWN[0].read_text()], [])

    def test_completion(self):
        words = self.shell('source <(pdesolve completion); COMP_WORDS=(pdesolve --solver g); COMP_CWORD=2; _pdesolve; echo "${COMPREPLY[@]}"')
        self.assertEqual(words, "gs gmres\n")


for _page in MARKDOWN:
    if "```sh" in _page.read_text():
        setattr(Docs, f"test_commands_and_figures_in_{_page.stem}", lambda self, page=_page: self.check_page(page))
