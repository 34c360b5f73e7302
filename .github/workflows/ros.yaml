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
    steps:
      - uses: actions/checkout@v4
      - name: Install dependencies
        run: |
          apt-get update
          apt-get install -y python3-venv
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
      - name: Build, test and launch with ROS 2's own tools
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
          colcon test --return-code-on-test-failure --event-handlers console_direct+
          source install/setup.bash
          ros2 launch merging_sim merge.launch.py scenario:=merging lockstep:=true out:=result
          grep '"merged_vehicles": 6' result/summary.json
      - name: Run the tests that start nodes
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          ./cavmerge test -m ros
