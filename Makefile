KALTRACK = $(or $(CARGO_TARGET_DIR),target)/release/kaltrack

.PHONY: build setup demo test test-browser test-slurm test-debian13 lint bench deb assets

build: setup
	cargo build --release --locked

setup:
	@scripts/setup.sh

demo: build
	$(KALTRACK) assets/mouse.mp4

# In release mode, so that the demo and the tests share one build of the OpenCV bindings.
test: setup
	cargo test --release --locked

test-browser:
	@scripts/setup.sh chromium
	cargo test --release --locked --test cli -- --ignored in_a_browser

test-slurm:
	@scripts/setup.sh slurmctld slurmd slurm-client munge
	cargo test --release --locked --test cli -- --ignored slurm

test-debian13:
	scripts/debian13.sh

lint:
	scripts/lint.sh

bench: build
	cargo bench --locked --bench linking
	benches/speed.py $(KALTRACK)

deb: build
	@scripts/setup.sh dpkg-dev
	scripts/deb.sh $(KALTRACK)

assets: setup
	cargo run --release --locked --example render_demo assets/mouse.mp4
	cargo run --release --locked -- assets/mouse.mp4
	ffmpeg -v error -y -i mouse.tracked.mp4 -filter_complex \
		'fps=15,hqdn3d=0.01:0.01:10:10,split[a][b];[a]palettegen=128[p];[b][p]paletteuse=dither=none:diff_mode=rectangle' \
		assets/demo.gif
