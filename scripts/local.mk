EXTRA_DIST += \
	.ci/run .clang-format .clang-tidy .flake8 .gitignore tests/.clang-tidy \
	scripts/build-release \
	scripts/check-clean-root \
	scripts/check-includes \
	scripts/check-packages \
	scripts/common.sh \
	scripts/cross-build \
	scripts/demo \
	scripts/fuzz \
	scripts/seeds \
	scripts/sweeps \
	scripts/install-deps \
	scripts/lint \
	scripts/sysroot \
	scripts/tally \
	scripts/test \
	scripts/vm \
	scripts/vm-init
