<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="cavmerge" is_default_profile="true">
    <rtps>
      <!-- Listen on UDP alone. A process that is killed while it holds a lock in shared memory
           leaves its peers there hung or deaf for good. -->
      <defaultUnicastLocatorList>
        <locator>
          <udpv4/>
        </locator>
      </defaultUnicastLocatorList>
      <!-- Fast DDS 3 asks its peers to describe each type that it does not know. In 3.2 that races
           with discovery: now and then a starting node crashes, or never finds a publisher. Our
           types are compiled in, so we do not ask. -->
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>registration_only</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
