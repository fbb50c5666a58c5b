EXTRA_DIST += \
	.ci/run .clang-format .clang-tidy .flake8 tests/.clang-tidy \
	scripts/common.sh \
	scripts/demo \
	scripts/install-deps \
	scripts/lint \
	scripts/tally \
	scripts/test \
	scripts/vm \
	scripts/vm-init
