rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    cavmerge_scenario: '{"format_version": 1, "road": {"length": 150.0, "downstream":
      0.0, "approach": 0.0, "ramp_length": null, "outline": null}, "limits": {"u_min":
      -2.0, "u_max": 3.0, "v_min": 0.0, "v_max": 22.0, "emergency_brake": null, "hardest_brake":
      null, "response_time": 0.0}, "safety": {"reaction_time": 1.8, "min_gap": 5.0},
      "control": {"law": "certified", "alpha": 0.9, "dt": 1.0, "gain": 10.0, "clf_rate":
      10.0, "clf_weight": null, "solver": "osqp", "trigger": 0.0, "trigger_guard":
      true, "order": "chosen", "max_jerk": null, "latency": 0.0, "shield": true},
      "traffic": {"main_rate": 2000.0, "ramp_rate": 400.0, "speed": [15.0, 20.0],
      "ramp_speed": null, "vehicles": 2, "seed": 1, "entry": "auto", "u_min": null,
      "file": null, "main_edges": null, "ramp_edges": null, "additional_files": null,
      "window": null, "columns": null, "main_lanes": null, "ramp_lanes": null, "frame_rate":
      null, "ramp_file": null, "ramp_columns": null}, "network": {"delay": 0.0, "jitter":
      0.0, "loss": 0.0}, "noise": {"position": 0.0, "speed": 0.0, "acceleration":
      0.0}, "plant": {"model": "sumo", "governor": true, "dead_time": 0.0, "lag":
      0.0, "rolling_resistance": 0.0, "air_resistance": 0.0, "fault_share": 0.0, "fault_brake":
      null, "latency": 0.0}}'
  duration:
    nanoseconds: 13000000000
  files:
  - duration:
      nanoseconds: 13000000000
    message_count: 221
    path: sumo_bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 221
  relative_file_paths:
  - sumo_bag_0.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 15
    topic_metadata:
      name: /merge/setup
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Setup
      type_description_hash: 
        RIHS01_a372ac294c1f54f9c57fc96d01fba8b6d18cd59d3ba6e2e90eb4bb5b211a0044
  - message_count: 0
    topic_metadata:
      name: /merge/user_code
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 1
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/UserCode
      type_description_hash: 
        RIHS01_3b537595d8495fd912b96dcf6ee94d0acfc69b74c8e7908fc4948d1cb7d4ec09
  - message_count: 5
    topic_metadata:
      name: /clock
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 100
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: rosgraph_msgs/msg/Clock
      type_description_hash: 
        RIHS01_692f7a66e93a3c83e71765d033b60349ba68023a8c689a79e48078bcb5c58564
  - message_count: 39
    topic_metadata:
      name: /merge/states
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 2000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/VehicleStates
      type_description_hash: 
        RIHS01_3eacd2b5d9d8a74db001136f8022c03041d84a22bd585af7e1567c73a366a688
  - message_count: 0
    topic_metadata:
      name: /merge/permit
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 10
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Permit
      type_description_hash: 
        RIHS01_a022ab03dcf7ff6dc7fadfe4063df4e9587164cbdcf29ebcd06c546e3da73df1
  - message_count: 39
    topic_metadata:
      name: /merge/order
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 2000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Order
      type_description_hash: 
        RIHS01_abf3d2086988f627161fc33980f417c27de84951c512bf085495cecd32ff64da
  - message_count: 46
    topic_metadata:
      name: /merge/turn
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 4000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Order
      type_description_hash: 
        RIHS01_abf3d2086988f627161fc33980f417c27de84951c512bf085495cecd32ff64da
  - message_count: 0
    topic_metadata:
      name: /merge/plan
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 2000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Plan
      type_description_hash: 
        RIHS01_8ed0fe8741ee4ed174742651ebd57bc92cd52c326ea63281dc0506a4b5b24896
  - message_count: 0
    topic_metadata:
      name: /merge/pledges
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 500
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Pledge
      type_description_hash: 
        RIHS01_3487a14c9fdd6a12be025056a574eaff186167a8a394618e43ecbae630181536
  - message_count: 0
    topic_metadata:
      name: /merge/qp_context
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 500
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/QpContext
      type_description_hash: 
        RIHS01_f10845ba4db92f21691b0c6cf319a57af6457d49f6e9bfcd62feec125cb6c8eb
  - message_count: 19
    topic_metadata:
      name: /merge/qp
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 500
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/QpStep
      type_description_hash: 
        RIHS01_06bdf2f56a00d3f1aa40824268f1167ff1ea422deb2a1b659df04b09a8415136
  - message_count: 19
    topic_metadata:
      name: /merge/commands
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 500
        durability: transient_local
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/Command
      type_description_hash: 
        RIHS01_576d83ad1af50c4e63e77fd9fd9eaca0cdf7a06781e6e9cbff1da8d85376f4b1
  - message_count: 12
    topic_metadata:
      name: /merge/truth
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 2000
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: merging_msgs/msg/VehicleStates
      type_description_hash: 
        RIHS01_3eacd2b5d9d8a74db001136f8022c03041d84a22bd585af7e1567c73a366a688
  - message_count: 27
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 100
        durability: volatile
        history: keep_last
        lifespan:
          nsec: 854775807
          sec: 9223372036
        liveliness: automatic
        liveliness_lease_duration:
          nsec: 854775807
          sec: 9223372036
        reliability: reliable
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: 
        RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  version: 9
