rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    cavmerge_scenario: '{"format_version": 1, "road": {"length": 250.0, "downstream":
      150.0, "approach": 0.0, "ramp_length": 150.0, "outline": null, "lanes": 2, "acceleration_lane":
      150.0, "merge_edge": null, "site": {"first": [0.0, 100.0], "meet": 250.0, "end":
      400.0, "release": [550.0, 550.0], "last": 550.0, "spare": 0.0, "euler": false,
      "change_time": 0.0, "lanes": [{"width": 3.2, "line": [[0.0, -250.0, -4.8], [246.0,
      -1.0, -4.8], [250.0, 1.0, -4.8], [400.0, 149.0, -4.8], [404.0, 151.0, -4.8],
      [550.0, 300.0, -4.8]]}, {"width": 3.2, "line": [[100.0, -148.609, -24.685],
      [217.651, -29.888, -8.0], [246.0, -1.0, -8.0], [250.0, 1.0, -8.0], [400.0, 149.0,
      -8.0]]}, {"width": 3.2, "line": [[0.0, -250.0, -1.6], [246.0, -1.0, -1.6], [250.0,
      1.0, -1.6], [400.0, 149.0, -1.6], [404.0, 151.0, -1.6], [550.0, 300.0, -1.6]]}]}},
      "limits": {"u_min": -2.0, "u_max": 2.0, "v_min": 0.0, "v_max": 30.0, "emergency_brake":
      -4.5, "hardest_brake": null, "response_time": 0.0}, "safety": {"reaction_time":
      1.2, "min_gap": 5.0}, "control": {"law": "planned", "alpha": 0.4, "dt": 0.5,
      "gain": 1.0, "clf_rate": 10.0, "clf_weight": null, "solver": "osqp", "trigger":
      0.0, "trigger_guard": true, "order": "chosen", "max_jerk": null, "latency":
      0.0, "shield": true}, "traffic": {"main_rate": 2400.0, "ramp_rate": 1500.0,
      "speed": [28.0, 28.0], "ramp_speed": [15.0, 15.0], "vehicles": 8, "seed": 1,
      "entry": "auto", "u_min": null, "file": null, "main_edges": null, "ramp_edges":
      null, "additional_files": null, "window": null, "columns": null, "main_lanes":
      null, "ramp_lanes": null, "frame_rate": null, "ramp_file": null, "ramp_columns":
      null, "only": null, "ramp_area": null, "decimal_mark": null, "max_flow": null,
      "trucks": 0.2, "automated": 0.6, "automated_types": null}, "network": {"delay":
      0.0, "jitter": 0.0, "loss": 0.2}, "noise": {"position": 0.1, "speed": 0.0, "acceleration":
      0.0}, "plant": {"model": "exact", "governor": false, "min_speed": 0.0, "cruise_speed":
      null, "dead_time": 0.0, "lag": 0.0, "rolling_resistance": 0.0, "air_resistance":
      0.0, "fault_share": 0.0, "fault_brake": null, "latency": 0.0, "network": null}}'
    cavmerge_version: 0.2.0
  duration:
    nanoseconds: 34000000000
  files:
  - duration:
      nanoseconds: 34000000000
    message_count: 873
    path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 873
  relative_file_paths:
  - bag_0.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 37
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
  - message_count: 16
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
  - message_count: 77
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
  - message_count: 0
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
  - message_count: 0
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
  - message_count: 105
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
  - message_count: 105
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
  - message_count: 105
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
  - message_count: 69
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
  - message_count: 24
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
  - message_count: 77
    topic_metadata:
      name: /merge/traffic
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 200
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
      type: merging_msgs/msg/Traffic
      type_description_hash: 
        RIHS01_3938b500a7c229b1e38560e56a203acac12459f461356ed771ab6436a697e210
  - message_count: 76
    topic_metadata:
      name: /merge/guidance
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 200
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
      type: merging_msgs/msg/LaneOrder
      type_description_hash: 
        RIHS01_fe338701638b95e1f7a8a2eaec045a8e25c01356648ed072e6306321d2e79763
  - message_count: 69
    topic_metadata:
      name: /merge/traffic_truth
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 200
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
      type: merging_msgs/msg/Traffic
      type_description_hash: 
        RIHS01_3938b500a7c229b1e38560e56a203acac12459f461356ed771ab6436a697e210
  - message_count: 105
    topic_metadata:
      name: /merge/lane_steps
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
      type: merging_msgs/msg/LaneStep
      type_description_hash: 
        RIHS01_3a3f9bbea7c9235d637f932f252c7d793f92080877a6a4c8ab81bed6dac0517a
  - message_count: 8
    topic_metadata:
      name: /merge/trips
      offered_qos_profiles:
      - avoid_ros_namespace_conventions: false
        deadline:
          nsec: 854775807
          sec: 9223372036
        depth: 200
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
      type: merging_msgs/msg/Trip
      type_description_hash: 
        RIHS01_e15fc80aa928f42e930257e0ab80470491befe76d1f80ad8adf688c4be4bfc73
  version: 9
