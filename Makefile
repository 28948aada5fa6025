# make             build ./pdesolve; needs only a C compiler
# make run         build, and solve the headline problem
# make mpi         build ./pdesolve-mpi
# make test        run the tests on the plain build
# make test-all    and then test-sanitized, test-minimal and test-package
# make lint        check formatting, warnings, types and layers
# make bench       race against hypre, FFTW and SciPy
# make fuzz        fuzz each parser for FUZZ_SECONDS
# make install     into PREFIX, under DESTDIR; also uninstall, dist, deb and clean
# make deps GOAL   first install the Debian packages that GOAL needs

VERSION = 0.2.0
PREFIX ?= /usr/local
CFLAGS ?= -O3 -g
MPICC ?= mpicc
BUILD ?= .build/default
export CC CFLAGS CPPFLAGS LDFLAGS VERSION WITHOUT MPICC PREFIX DESTDIR BUILD

GOALS := $(filter-out deps,$(MAKECMDGOALS))
# Libraries must be installed before they are looked for, so neither step waits for a rule.
ifneq ($(filter deps,$(MAKECMDGOALS)),)
$(if $(shell scripts/deps $(GOALS) >&2 || echo failed),$(error the packages could not be installed))
endif
ifneq ($(filter-out clean uninstall dist,$(or $(MAKECMDGOALS),all)),)
$(shell CC='$(CC)' CFLAGS='$(CFLAGS)' CPPFLAGS='$(CPPFLAGS)' LDFLAGS='$(LDFLAGS)' \
        VERSION='$(VERSION)' WITHOUT='$(WITHOUT)' scripts/configure $(BUILD))
include $(BUILD)/config.mk
endif

WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes \
           -Wmissing-prototypes -Wcast-qual -Wvla
# The compiler may not fuse operations: it could round a point differently in two copies of a loop.
LANGUAGE = -std=c11 -D_DEFAULT_SOURCE -D_DARWIN_C_SOURCE -D_XOPEN_SOURCE=700 -ffp-contract=off \
           -fno-math-errno -fno-trapping-math -Isrc -I$(BUILD) $(LIBRARY_INCLUDES) $(OPENMP)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
LINK = $(CC) $(OPENMP) $(CFLAGS) $(LDFLAGS)
LDLIBS += -lm -ldl
HYPRE_CFLAGS ?= -isystem /usr/include/hypre
HYPRE_LIBS ?= -lHYPRE
# The wrappers of Open MPI and of MPICH both answer -show with the command that they would run.
MPI_COMMAND = $(shell $(MPICC) -show)
MPI_CFLAGS = $(patsubst -I%,-isystem %,$(filter -I% -D%,$(MPI_COMMAND))) $(HYPRE_CFLAGS)
MPI_LIBS = $(HYPRE_LIBS) $(filter -L% -l% -Wl% -pthread,$(MPI_COMMAND))

MPI_SOURCES := $(wildcard src/cluster/*.c) $(addprefix src/backends/,boomeramg.c hypre.c metis.c mpi.c)
SOURCES := $(filter-out $(MPI_SOURCES) src/cli/main.c,$(wildcard src/*/*.c src/*/*/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/builtins.o $(KERNEL_SETS:%=$(BUILD)/loops-%.o)
MPI_OBJECTS := $(MPI_SOURCES:%.c=$(BUILD)/%.o)
UNIT_OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(wildcard tests/unit/*.c))
CONFIG := $(BUILD)/config.mk Makefile

.PHONY: all deps run mpi test test-all test-plain test-sanitized test-minimal test-package test-arm64 \
        check lint format bench experiments gallery fuzz install uninstall dist deb clean always
.DELETE_ON_ERROR:

all: pdesolve
mpi: pdesolve-mpi
deps: ; @:

run: pdesolve
	./pdesolve --problem poisson2d --solver mg --cycle V

pdesolve pdesolve-mpi: %: $(BUILD)/% always
	@cmp -s $< $@ || cp -f $< $@

$(BUILD)/pdesolve: $(BUILD)/src/cli/main.o $(OBJECTS)
	@$(LINK) -o $@ $^ $(LDLIBS)

$(BUILD)/pdesolve-mpi: $(MPI_OBJECTS) $(OBJECTS)
	@$(LINK) -o $@ $^ $(MPI_LIBS) $(LDLIBS)

$(BUILD)/%.o: %.c $(CONFIG)
	@mkdir -p $(@D) && echo 'compile $<'
	@$(COMPILE) $(if $(filter $<,$(MPI_SOURCES)),$(MPI_CFLAGS)) -c -o $@ $<

$(KERNEL_SETS:%=$(BUILD)/loops-%.o): $(BUILD)/loops-%.o: src/kernels/loops.c $(CONFIG)
	@echo 'compile $< for $*'
	@$(COMPILE) -m$(subst 512,512f,$*) -mfma -DKERNELS_$* -c -o $@ $<

# The folder is a prerequisite so that removing a problem counts as a change.
$(BUILD)/builtins.o: problems $(wildcard problems/*.pde) scripts/embed-problems $(CONFIG)
	@scripts/embed-problems $(sort $(wildcard problems/*.pde)) > $(BUILD)/builtins.c
	@$(COMPILE) -c -o $@ $(BUILD)/builtins.c

# The unit tests replace the allocators, to make each allocation fail in turn.
$(BUILD)/unit-tests: $(UNIT_OBJECTS) $(OBJECTS)
	@$(LINK) -Wl,--wrap=calloc,--wrap=mmap -o $@ $^ $(or $(CUNIT_LIBS),-lcunit) $(LDLIBS)

# Tests the build in BUILD. RUNNER starts its programs, if they are for another machine.
check: $(BUILD)/unit-tests $(BUILD)/pdesolve
	$(RUNNER) $(BUILD)/unit-tests
	RUNNER='$(RUNNER)' tests/run $(BUILD) $(SUITES)

test: test-plain

test-all: test
	$(MAKE) test-sanitized
	$(MAKE) test-minimal
	$(MAKE) test-package

test-plain: all mpi
	$(MAKE) check SUITES='cli released docs cluster'

test-sanitized:
	$(MAKE) check SUITES='cli released' BUILD=.build/sanitized \
	    CFLAGS='-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all'

test-minimal:
	$(MAKE) check SUITES='cli released' BUILD=.build/minimal CC=clang CFLAGS='-O2 -Werror' \
	    WITHOUT='openmp lapacke suitesparse fftw zlib metis'

test-package: $(BUILD)/pdesolve
	tests/run $(BUILD) package

test-arm64:
	scripts/test-arm64

lint:
	scripts/lint $(LANGUAGE) $(MPI_CFLAGS) -- $(WARNINGS)

format:
	find src tests scripts -name '*.[ch]' -exec clang-format -i {} +

$(BUILD)/bench-%: scripts/bench/%.c $(OBJECTS)
	@$(COMPILE) $(LDFLAGS) $(if $(filter hypre boomeramg,$*),$(MPI_CFLAGS)) -o $@ $< $(OBJECTS) \
	    $(if $(filter hypre boomeramg,$*),$(MPI_LIBS)) $(if $(filter fft,$*),-lfftw3) $(LDLIBS)

bench: all mpi $(BUILD)/bench-hypre $(BUILD)/bench-boomeramg $(BUILD)/bench-fft $(BUILD)/bench-kernels
	scripts/bench/run.py $(BUILD) $(BENCH)

experiments: all
	scripts/bench/run.py $(BUILD) accuracy mixtures

$(BUILD)/fuzzer: tests/fuzz/fuzzer.c $(OBJECTS)
	@$(COMPILE) -fsanitize=fuzzer -o $@ $< $(OBJECTS) $(LDLIBS)

fuzz: all
	$(MAKE) .build/fuzz/fuzzer BUILD=.build/fuzz CC=clang WITHOUT='openmp lapacke suitesparse fftw zlib metis' \
	    CFLAGS='-O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all'
	tests/fuzz/run .build/fuzz $(or $(FUZZ_SECONDS),600) $(FUZZ_TARGETS)

gallery: all
	PATH="$$PWD:$$PATH" scripts/examples/gallery.py docs

install: all
	scripts/install install

uninstall:
	scripts/install uninstall

dist:
	scripts/package tarball

deb: all
	scripts/package deb

clean:
	rm -rf .build pdesolve pdesolve-mpi pdesolve-*.tar.gz pdesolve_*.deb

-include $(wildcard $(BUILD)/*.d $(BUILD)/*/*/*.d $(BUILD)/*/*/*/*.d)
