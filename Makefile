KALTRACK = $(or $(CARGO_TARGET_DIR),target)/release/kaltrack
STUDY = $(dir $(KALTRACK))examples/study

.PHONY: build setup demo test test-python test-browser browser-tools test-slurm test-debian13 cross-check lint
.PHONY: bench bench-review deb wheel conda assets weights

build: setup
	cargo build --release --locked

setup:
	@scripts/setup.sh

demo: build
	$(KALTRACK) assets/mouse.mp4

# In release mode, so that the demo and the tests share one build of the OpenCV bindings.
test: setup
	cargo test --release --locked

# Builds the program as `make test` does, so that after that nothing is compiled.
test-python: setup
	cargo test --release --locked --test cli --no-run
	@scripts/python-tools.sh
	KALTRACK=$(abspath $(KALTRACK)) PYTHONPATH=python target/tools/python/bin/pytest -q

# The first command builds the program that the second one runs.
test-browser: setup browser-tools
	cargo test --release --locked --test cli -- --ignored in_a_browser
	KALTRACK=$(KALTRACK) node --test --test-concurrency=1 tests/browser/*.test.js

browser-tools:
	@scripts/setup.sh chromium
	@scripts/npm.sh

test-slurm:
	@scripts/setup.sh slurmctld slurmd slurm-client munge
	cargo test --release --locked --test cli -- --ignored slurm

test-debian13:
	scripts/debian13.sh

cross-check:
	scripts/cross-check.sh

lint:
	scripts/lint.sh

bench: build
	cargo bench --locked --bench linking
	benches/speed.py $(KALTRACK)
	benches/hard_cases.py $(KALTRACK)
	benches/experiment.py $(KALTRACK)
	benches/live.py $(KALTRACK)
	$(MAKE) bench-review

bench-review: build browser-tools
	KALTRACK=$(KALTRACK) node benches/review.js

# CLIPS names folders of labelled clips, and COPIES those of their altered copies. See docs/fitting.md.
weights: setup
	$(if $(CLIPS),,$(error name the folders of labelled clips: make weights CLIPS="folder ..."))
	cargo build --release --locked --example study
	@scripts/python-tools.sh scipy
	$(STUDY) render target/fitting/generated 18
	OPENBLAS_NUM_THREADS=1 target/tools/python/bin/python scripts/fit.py $(STUDY) target/fitting/work $(CLIPS) target/fitting/generated \
		--copies $(COPIES)

deb: build
	@scripts/setup.sh dpkg-dev
	scripts/deb.sh $(KALTRACK)

wheel: setup
	@scripts/python-tools.sh maturin
	target/tools/python/bin/maturin build --release --out target/wheels

conda:
	scripts/conda.sh

assets: setup browser-tools
	cargo run --release --locked --example render_demo assets/mouse.mp4
	cargo run --release --locked -- assets/mouse.mp4
	ffmpeg -v error -y -i mouse.tracked.mp4 -filter_complex \
		'fps=15,hqdn3d=0.01:0.01:10:10,split[a][b];[a]palettegen=128[p];[b][p]paletteuse=dither=none:diff_mode=rectangle' \
		assets/demo.gif
	@scripts/python-tools.sh
	target/tools/python/bin/python scripts/example_clips.py assets
	KALTRACK=$(KALTRACK) node scripts/screenshot.js
