name: ROS 2
on: [push, pull_request]

jobs:
  colcon:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    container: ros:${{ matrix.distro }}-ros-base
    defaults:
      run:
        shell: bash
    env:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
      ROS_LOCALHOST_ONLY: ${{ matrix.distro == 'humble' && '1' || '' }}
      # Ubuntu 24.04 needs this for pip to serve the system's Python, which is the one that ros2 runs.
      PIP_BREAK_SYSTEM_PACKAGES: "1"
    steps:
      - uses: actions/checkout@v4
      - name: Install dependencies
        run: |
          apt-get update
          apt-get install -y python3-pip python3-venv
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          pip install --user charset-normalizer
          pip install --user "numpy<2" osqp
          [ "$ROS_DISTRO" = humble ] || pip install --user "numpy<2" numba "coverage>=7.6.1"
          python3 -c 'import numba, numpy, osqp; assert numpy.__file__.startswith("/usr/lib/")'
      - name: Build, test and launch with ROS 2's own tools
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
          colcon test --return-code-on-test-failure --event-handlers console_direct+
          source install/setup.bash
          ros2 launch merging_sim merge.launch.py scenario:=merging lockstep:=true out:=result record:=bag
          grep '"merged_vehicles": 6' result/summary.json
          ros2 run merging_sim cavmerge verify --strict bag
      - name: Run the tests that start nodes
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          ./cavmerge test --all -m ros
