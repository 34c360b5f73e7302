rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    cavmerge_scenario: '{"format_version": 1, "road": {"length": 9.37962465364673,
      "downstream": 6.300631553124195, "approach": 2.69654998973669, "ramp_length":
      null, "outline": {"main": [[-2.6965, 6.8516, 0.2747], [-2.581, 6.9439, 0.3442],
      [-2.4654, 7.0304, 0.4207], [-2.3498, 7.1109, 0.5037], [-2.2342, 7.1847, 0.5926],
      [-2.1187, 7.2513, 0.687], [-2.0031, 7.3105, 0.7863], [-1.8875, 7.3618, 0.8898],
      [-1.7719, 7.4049, 0.997], [-1.6564, 7.4396, 1.1072], [-1.5408, 7.4657, 1.2198],
      [-1.4252, 7.483, 1.3341], [-1.3096, 7.4914, 1.4493], [-1.194, 7.4908, 1.5648],
      [-1.0785, 7.4813, 1.68], [-0.9629, 7.463, 1.7941], [-0.8473, 7.4358, 1.9064],
      [-0.7317, 7.4001, 2.0163], [-0.6162, 7.3559, 2.1231], [-0.5006, 7.3036, 2.2261],
      [-0.385, 7.2436, 2.3248], [-0.2694, 7.176, 2.4185], [-0.1538, 7.1014, 2.5068],
      [-0.0383, 7.0202, 2.589], [0.0773, 6.9328, 2.6646], [0.1929, 6.8399, 2.7334],
      [0.3085, 6.742, 2.7946], [0.424, 6.6396, 2.8482], [0.5396, 6.5333, 2.8937],
      [0.6552, 6.4239, 2.9307], [0.7708, 6.3119, 2.9593], [0.8863, 6.1981, 2.9793],
      [1.0019, 6.0832, 2.9914], [1.1175, 5.9678, 2.9972], [1.2331, 5.8522, 2.9994],
      [1.3487, 5.7367, 2.9999], [1.4642, 5.6211, 3.0], [1.5798, 5.5055, 3.0], [1.6954,
      5.3899, 3.0], [1.811, 5.2743, 3.0], [1.9265, 5.1588, 3.0], [2.0421, 5.0432,
      3.0], [2.1577, 4.9276, 3.0], [2.2733, 4.812, 3.0], [2.3889, 4.6964, 3.0], [2.5044,
      4.5809, 3.0], [2.62, 4.4653, 3.0], [2.7356, 4.3497, 3.0], [2.8512, 4.2341, 3.0],
      [2.9667, 4.1186, 3.0], [3.0823, 4.003, 3.0], [3.1979, 3.8874, 3.0], [3.3135,
      3.7718, 3.0], [3.4291, 3.6562, 3.0], [3.5446, 3.5407, 3.0], [3.6602, 3.4251,
      3.0], [3.7758, 3.3095, 3.0], [3.8914, 3.1939, 3.0], [4.0069, 3.0783, 3.0], [4.1225,
      2.9628, 3.0], [4.2381, 2.8472, 3.0], [4.3537, 2.7316, 3.0], [4.4692, 2.616,
      3.0], [4.5848, 2.5005, 3.0], [4.7004, 2.3849, 3.0], [4.816, 2.2693, 3.0], [4.9316,
      2.1537, 3.0], [5.0471, 2.0381, 3.0], [5.1627, 1.9226, 3.0], [5.2783, 1.807,
      3.0], [5.3939, 1.6914, 2.9997], [5.5094, 1.5758, 2.9983], [5.625, 1.4603, 2.9942],
      [5.7406, 1.3452, 2.9847], [5.8562, 1.2309, 2.9678], [5.9718, 1.1181, 2.9425],
      [6.0873, 1.0076, 2.9086], [6.2029, 0.9001, 2.8663], [6.3185, 0.7962, 2.8158],
      [6.4341, 0.6965, 2.7574], [6.5496, 0.6016, 2.6914], [6.6652, 0.5121, 2.6184],
      [6.7808, 0.4285, 2.5386], [6.8964, 0.3514, 2.4525], [7.012, 0.2811, 2.3608],
      [7.1275, 0.2182, 2.2639], [7.2431, 0.1629, 2.1625], [7.3587, 0.1157, 2.057],
      [7.4743, 0.0767, 1.9482], [7.5898, 0.0462, 1.8367], [7.7054, 0.0246, 1.7232],
      [7.821, 0.0117, 1.6084], [7.9366, 0.0078, 1.4929], [8.0521, 0.0128, 1.3775],
      [8.1677, 0.0267, 1.2628], [8.2833, 0.0495, 1.1495], [8.3989, 0.081, 1.0383],
      [8.5145, 0.121, 0.9299], [8.63, 0.1693, 0.8249], [8.7456, 0.2255, 0.724], [8.8612,
      0.2893, 0.6277], [8.9768, 0.3605, 0.5366], [9.0923, 0.4384, 0.4513], [9.2079,
      0.5228, 0.3723], [9.3235, 0.6129, 0.3001], [9.4391, 0.7084, 0.235], [9.5547,
      0.8087, 0.1776], [9.6702, 0.9131, 0.1281], [9.7858, 1.021, 0.0868], [9.9014,
      1.1318, 0.054], [10.017, 1.2448, 0.0297], [10.1325, 1.3592, 0.0138], [10.2481,
      1.4745, 0.0051], [10.3637, 1.59, 0.0014], [10.4793, 1.7056, 0.0003], [10.5949,
      1.8211, 0.0], [10.7104, 1.9367, 0.0], [10.826, 2.0523, 0.0], [10.9416, 2.1679,
      -0.0], [11.0572, 2.2835, -0.0], [11.1727, 2.399, -0.0], [11.2883, 2.5146, -0.0],
      [11.4039, 2.6302, -0.0], [11.5195, 2.7458, -0.0], [11.635, 2.8613, -0.0], [11.7506,
      2.9769, -0.0], [11.8662, 3.0925, -0.0], [11.9818, 3.2081, -0.0], [12.0974, 3.3237,
      -0.0], [12.2129, 3.4392, -0.0], [12.3285, 3.5548, -0.0], [12.4441, 3.6704, -0.0],
      [12.5597, 3.786, -0.0], [12.6752, 3.9016, -0.0], [12.7908, 4.0171, -0.0], [12.9064,
      4.1327, -0.0], [13.022, 4.2483, -0.0], [13.1376, 4.3639, -0.0], [13.2531, 4.4795,
      -0.0], [13.3687, 4.595, -0.0], [13.4843, 4.7106, -0.0], [13.5999, 4.8262, -0.0],
      [13.7154, 4.9418, -0.0], [13.831, 5.0573, -0.0], [13.9466, 5.1729, -0.0], [14.0622,
      5.2885, -0.0], [14.1778, 5.4041, 0.0], [14.2933, 5.5197, 0.0], [14.4089, 5.6352,
      0.0], [14.5245, 5.7508, 0.0001], [14.6401, 5.8664, 0.0008], [14.7556, 5.9819,
      0.0032], [14.8712, 6.0973, 0.0097], [14.9868, 6.2122, 0.0227], [15.1024, 6.3258,
      0.0438], [15.2179, 6.4375, 0.0733], [15.3335, 6.5465, 0.1115], [15.4491, 6.6523,
      0.158], [15.5647, 6.7542, 0.2124], [15.6803, 6.8516, 0.2747]], "ramp": [[0.0,
      6.7542, -0.4883], [0.0986, 6.8099, -0.5697], [0.1972, 6.8585, -0.6555], [0.2959,
      6.9, -0.7449], [0.3945, 6.9339, -0.8375], [0.4931, 6.96, -0.9326], [0.5917,
      6.9781, -1.0295], [0.6903, 6.9882, -1.1276], [0.7889, 6.9901, -1.2261], [0.8876,
      6.9839, -1.3245], [0.9862, 6.9695, -1.4221], [1.0848, 6.9471, -1.5181], [1.1834,
      6.9169, -1.6119], [1.282, 6.8789, -1.7029], [1.3807, 6.8336, -1.7905], [1.4793,
      6.7812, -1.874], [1.5779, 6.7221, -1.9529], [1.6765, 6.6566, -2.0266], [1.7751,
      6.5853, -2.0947], [1.8737, 6.5086, -2.1566], [1.9724, 6.427, -2.2119], [2.071,
      6.3411, -2.2604], [2.1696, 6.2515, -2.3015], [2.2682, 6.1588, -2.3351], [2.3668,
      6.0637, -2.361], [2.4654, 5.9668, -2.3793], [2.5641, 5.8688, -2.3906], [2.6627,
      5.7704, -2.3965], [2.7613, 5.6718, -2.399], [2.8599, 5.5732, -2.3998], [2.9585,
      5.4746, -2.4], [3.0572, 5.376, -2.4], [3.1558, 5.2773, -2.4], [3.2544, 5.1787,
      -2.4], [3.353, 5.0801, -2.4], [3.4516, 4.9815, -2.4], [3.5502, 4.8829, -2.4],
      [3.6489, 4.7842, -2.4], [3.7475, 4.6856, -2.4], [3.8461, 4.587, -2.4], [3.9447,
      4.4884, -2.4], [4.0433, 4.3898, -2.4], [4.142, 4.2912, -2.4], [4.2406, 4.1925,
      -2.4], [4.3392, 4.0939, -2.4], [4.4378, 3.9953, -2.4], [4.5364, 3.8967, -2.4],
      [4.635, 3.7981, -2.4], [4.7337, 3.6994, -2.4], [4.8323, 3.6008, -2.4], [4.9309,
      3.5022, -2.4], [5.0295, 3.4036, -2.4], [5.1281, 3.305, -2.4], [5.2268, 3.2063,
      -2.4], [5.3254, 3.1077, -2.4], [5.424, 3.0091, -2.4], [5.5226, 2.9105, -2.4],
      [5.6212, 2.8119, -2.4], [5.7198, 2.7132, -2.4], [5.8185, 2.6146, -2.4], [5.9171,
      2.516, -2.4], [6.0157, 2.4174, -2.4], [6.1143, 2.3188, -2.4], [6.2129, 2.2201,
      -2.4], [6.3115, 2.1215, -2.4], [6.4102, 2.0229, -2.4], [6.5088, 1.9243, -2.3998],
      [6.6074, 1.8257, -2.3989], [6.706, 1.7271, -2.3964], [6.8046, 1.6287, -2.3904],
      [6.9033, 1.5307, -2.3788], [7.0019, 1.4339, -2.3604], [7.1005, 1.3388, -2.3343],
      [7.1991, 1.2462, -2.3005], [7.2977, 1.1567, -2.2592], [7.3963, 1.0709, -2.2106],
      [7.495, 0.9894, -2.1551], [7.5936, 0.9128, -2.093], [7.6922, 0.8416, -2.0248],
      [7.7908, 0.7763, -1.951], [7.8894, 0.7173, -1.8719], [7.9881, 0.6651, -1.7883],
      [8.0867, 0.62, -1.7007], [8.1853, 0.5822, -1.6096], [8.2839, 0.5522, -1.5157],
      [8.3825, 0.53, -1.4196], [8.4811, 0.5158, -1.322], [8.5798, 0.5098, -1.2236],
      [8.6784, 0.5119, -1.1251], [8.777, 0.5222, -1.027], [8.8756, 0.5406, -0.9301],
      [8.9742, 0.5669, -0.8351], [9.0729, 0.601, -0.7426], [9.1715, 0.6426, -0.6532],
      [9.2701, 0.6914, -0.5676], [9.3687, 0.7472, -0.4863], [9.4673, 0.8095, -0.4099],
      [9.5659, 0.878, -0.3389], [9.6646, 0.9521, -0.2739], [9.7632, 1.0313, -0.2152],
      [9.8618, 1.1151, -0.1632], [9.9604, 1.2029, -0.1184], [10.059, 1.2941, -0.081],
      [10.1577, 1.3881, -0.0512], [10.2563, 1.4841, -0.0291], [10.3549, 1.5816, -0.0144],
      [10.4535, 1.6799, -0.0059], [10.5521, 1.7784, -0.002], [10.6507, 1.877, -0.0005],
      [10.7494, 1.9756, -0.0001], [10.848, 2.0743, -0.0], [10.9466, 2.1729, -0.0],
      [11.0452, 2.2715, -0.0], [11.1438, 2.3701, 0.0], [11.2424, 2.4687, 0.0], [11.3411,
      2.5674, 0.0], [11.4397, 2.666, 0.0], [11.5383, 2.7646, 0.0], [11.6369, 2.8632,
      0.0], [11.7355, 2.9618, 0.0], [11.8342, 3.0605, 0.0], [11.9328, 3.1591, 0.0],
      [12.0314, 3.2577, 0.0], [12.13, 3.3563, 0.0], [12.2286, 3.4549, 0.0], [12.3272,
      3.5536, 0.0], [12.4259, 3.6522, 0.0], [12.5245, 3.7508, 0.0], [12.6231, 3.8494,
      0.0], [12.7217, 3.948, 0.0], [12.8203, 4.0467, 0.0], [12.919, 4.1453, 0.0],
      [13.0176, 4.2439, 0.0], [13.1162, 4.3425, 0.0], [13.2148, 4.4411, 0.0], [13.3134,
      4.5397, 0.0], [13.412, 4.6384, 0.0], [13.5107, 4.737, 0.0], [13.6093, 4.8356,
      0.0], [13.7079, 4.9342, 0.0], [13.8065, 5.0328, 0.0], [13.9051, 5.1315, 0.0],
      [14.0038, 5.2301, -0.0], [14.1024, 5.3287, -0.0], [14.201, 5.4273, -0.0], [14.2996,
      5.5259, -0.0001], [14.3982, 5.6246, -0.0005], [14.4968, 5.7232, -0.002], [14.5955,
      5.8217, -0.006], [14.6941, 5.9199, -0.0145], [14.7927, 6.0174, -0.0293], [14.8913,
      6.1135, -0.0515], [14.9899, 6.2074, -0.0814], [15.0885, 6.2986, -0.119], [15.1872,
      6.3863, -0.164], [15.2858, 6.47, -0.2161], [15.3844, 6.5492, -0.2749], [15.483,
      6.6231, -0.3401], [15.5816, 6.6915, -0.4111], [15.6803, 6.7537, -0.4876]], "car":
      [0.5, 0.28]}}, "limits": {"u_min": -1.1, "u_max": 1.4, "v_min": 0.0, "v_max":
      1.5, "emergency_brake": -1.7, "hardest_brake": -Infinity, "response_time": 0.3},
      "safety": {"reaction_time": 0.3, "min_gap": 1.01}, "control": {"law": "planned",
      "alpha": 0.4, "dt": 0.1, "gain": 1.0, "clf_rate": 10.0, "clf_weight": 50.0,
      "solver": "auto", "trigger": 0.0, "trigger_guard": true, "order": "chosen",
      "max_jerk": 4.0, "latency": 0.15, "shield": true}, "traffic": {"main_rate":
      400.0, "ramp_rate": 400.0, "speed": [0.0, 0.0], "ramp_speed": null, "vehicles":
      20, "seed": 1, "entry": "braking", "u_min": null, "file": null, "main_edges":
      null, "ramp_edges": null, "additional_files": null, "window": null, "columns":
      null, "main_lanes": null, "ramp_lanes": null, "frame_rate": null, "ramp_file":
      null, "ramp_columns": null}, "network": {"delay": 0.0, "jitter": 0.0, "loss":
      0.0}, "noise": {"position": 0.01, "speed": 0.16, "acceleration": 0.17}, "plant":
      {"model": "exact", "governor": false, "dead_time": 0.0, "lag": 0.0, "rolling_resistance":
      0.0, "air_resistance": 0.0, "fault_share": 0.0, "fault_brake": null, "latency":
      0.0}}'
  duration:
    nanoseconds: 12700000000
  files:
  - duration:
      nanoseconds: 12700000000
    message_count: 1725
    path: lab_bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 0
  message_count: 1725
  relative_file_paths:
  - lab_bag_0.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 0
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 19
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
  - message_count: 635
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
  - message_count: 82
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
  - message_count: 81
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
  - message_count: 87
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
  - message_count: 87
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
  - message_count: 162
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
  - message_count: 162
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
  - message_count: 162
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
  - message_count: 162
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
  - message_count: 0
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
  - message_count: 86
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
