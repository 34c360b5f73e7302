from setuptools import find_packages, setup

NAME = "cav_controller"

setup(
    name=NAME,
    version="0.3.0",
    packages=find_packages(exclude=["test"]),
    package_data={NAME: ["py.typed", "ros/fastdds.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            f"{name} = {NAME}.executables:{name}" for name in ("controller", "host")
        ]
    },
)
