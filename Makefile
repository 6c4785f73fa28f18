PYTHON ?= python3
BIN := .venv/bin
# Leaves out the longest tests, and those that need more than Python. `make validate` runs all.
SELECT ?= not (slow or statistics or slurm or install or site)

.PHONY: demo test validate lint docs reference benchmark calibration clean

demo: .venv/.base
	@printf '=== 1. Real data: one night of PSR J2215+5135 gives its companion ===\n'
	@echo "By H. Torkzadeh and the IUT team, Iranian National Observatory. Unrefereed: see data/README.md."
	$(BIN)/spider-infer fit runs/j2215.toml --overwrite
	@printf '\nFrom here on the data are synthetic. The timing of 47 Tuc W is real (Ridolfi et al. 2016).\n'
	@printf '\n=== 2. Calibrated magnitudes with the Applegate signal: the star, and a test of the mechanism ===\n'
	$(BIN)/spider-infer fit runs/47tucw-star.toml --overwrite
	@printf '\n=== 3. Light, velocities and an eclipse: m_c, R_c and a, each to a few per cent ===\n'
	$(BIN)/spider-infer fit runs/47tucw-weighed.toml --overwrite
	@printf '\n=== 4. Three observables of the paper together: they measure m_c, R_c and a ===\n'
	$(BIN)/spider-infer fit runs/47tucw-joint.toml --overwrite
	@printf '\nOpen report.html in runs/j2215_fit, runs/47tucw-star_fit, runs/47tucw-weighed_fit and runs/47tucw-joint_fit.\n'

test: .venv/.test
	$(BIN)/pytest -n auto -m "$(SELECT)" $(ARGS)

validate:
	.ci/run --release

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/index.html"

reference: .venv/.base
	$(BIN)/python docs/reference.py

benchmark: .venv/.benchmark
	$(BIN)/python -m benchmarks $(ARGS)

calibration: .venv/.test
	for run in luminosity:300 joint:300 photometry:500 orbit-calibration:300 star-calibration:200 \
	  velocity-calibration:100; do \
	  $(BIN)/spider-infer calibrate runs/47tucw-$${run%:*}.toml --trials $${run#*:} --ess 300 \
	    --out runs/calibration-$${run%:*} --overwrite || exit; \
	done
	$(BIN)/pytest -n auto -rP --show-capture=stdout --full -m statistics

clean:
	rm -rf .venv build runs/*/ benchmarks/out

.venv/.base: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.lint .venv/.docs .venv/.benchmark: .venv/.%: .venv/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
