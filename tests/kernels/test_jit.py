"""The compile cache's upkeep, and a numba that lacks the internals."""

import os
import subprocess
import sys
import time

from distmoea import minimize

RUN = "import distmoea; print(distmoea.minimize('zdt1', 'paes', evaluations=500, seed=1).f.tolist())"


def test_without_numbas_internals_the_bits_are_the_same():
    hide = "import numba.core.caching, numba.core.compiler; del numba.core.caching._CacheLocator; "
    hide += "import sys; sys.modules['distmoea.kernels.jit.pipeline'] = None; "
    hide += "from distmoea.kernels.jit import compiler; assert compiler.cache is compiler.pipeline is None; "
    printed = subprocess.check_output([sys.executable, "-c", hide + RUN], text=True)
    assert printed.strip() == str(minimize("zdt1", "paes", evaluations=500, seed=1).f.tolist())


def test_only_old_entries_of_ours_are_removed(tmp_path):
    def call(name):
        script = f"import distmoea; distmoea.benchmark('{name}').function([0.5] * 30)"
        subprocess.run([sys.executable, "-c", script], env={**os.environ, "DISTMOEA_CACHE": str(tmp_path)}, check=True)

    call("zdt1")
    (used,) = tmp_path.iterdir()
    old, recent, foreign = (
        tmp_path / name
        for name in (f"algorithms.ssga-{'0' * 16}-0.62.1", f"algorithms.ssga-{'1' * 16}-0.62.1", "my-own-data")
    )
    for folder, days in ((old, 40), (recent, 5), (foreign, 400), (used, 40)):
        folder.mkdir(exist_ok=True)
        (folder / "file").touch()
        os.utime(folder, (time.time() - days * 86_400,) * 2)
    call("zdt2")
    assert set(tmp_path.iterdir()) == {used, recent, foreign} and (used / "file").exists()
