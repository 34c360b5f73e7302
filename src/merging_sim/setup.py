from glob import glob

from setuptools import find_packages, setup

NAME = "merging_sim"

setup(
    name=NAME,
    version="0.3.0",
    packages=find_packages(exclude=["test"]),
    package_data={NAME: ["py.typed", "inputs/scenarios/*", "report/assets/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.*")),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            f"cavmerge = {NAME}.cli.main:main",
            *(
                f"{name} = {NAME}.executables:{name}"
                for name in ("simulator", "markers", "viewer", "recorder", "player")
            ),
        ]
    },
)
