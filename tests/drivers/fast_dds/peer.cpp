// A node on Fast DDS, ROS 2's default, with ROS's default quality of service. Usage: peer DOMAIN
//
// For each line "SECONDS" on its input it publishes one sample of each sensor, with that stamp. It answers with a line
// for each message that it has received since, and then "end". It uses loopback alone, with no multicast.
#include <cmath>
#include <functional>
#include <iostream>
#include <vector>

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>

#include "ros.cxx"
#include "rosPubSubTypes.cxx"

using namespace eprosima::fastdds::dds;
using namespace diagnostic_msgs::msg::dds_;
using namespace geometry_msgs::msg::dds_;
using namespace sensor_msgs::msg::dds_;
using namespace tf2_msgs::msg::dds_;

static DomainParticipant* participant;

static void join(int domain) {
    DomainParticipantQos qos;
    auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
    udp->interfaceWhiteList.push_back("127.0.0.1");
    qos.transport().use_builtin_transports = false;
    qos.transport().user_transports.push_back(udp);
    eprosima::fastrtps::rtps::Locator_t loopback;
    eprosima::fastrtps::rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
    qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);
    qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
    participant = DomainParticipantFactory::get_instance()->create_participant(domain, qos);
}

template <class Support>
static Topic* topic(const std::string& name) {
    TypeSupport type(new Support());
    type.register_type(participant);
    return participant->create_topic("rt" + name, type.get_type_name(), TOPIC_QOS_DEFAULT);
}

template <class Support>
static DataWriter* writer(const std::string& name) {
    DataWriterQos qos;
    qos.durability().kind = VOLATILE_DURABILITY_QOS;
    qos.data_sharing().off();
    return participant->create_publisher(PUBLISHER_QOS_DEFAULT)->create_datawriter(topic<Support>(name), qos);
}

template <class Support, class Print>
static std::function<void()> reader(const std::string& name, Print print) {
    DataReaderQos qos;
    qos.reliability().kind = RELIABLE_RELIABILITY_QOS;
    qos.history().depth = 100;  // As ROS listens to /tf, where different frames follow each other.
    qos.data_sharing().off();
    auto* from = participant->create_subscriber(SUBSCRIBER_QOS_DEFAULT)->create_datareader(topic<Support>(name), qos);
    return [=] {
        typename Support::type message;
        SampleInfo info;
        while (from->take_next_sample(&message, &info) == ReturnCode_t::RETCODE_OK)
            if (info.valid_data) print(name, message);
    };
}

static void print_joints(const std::string& name, const JointState_& joints) {
    for (size_t index = 0; index < joints.name().size(); ++index) {
        std::cout << name << ":" << joints.name()[index];
        for (const auto* values : {&joints.position(), &joints.velocity()})
            if (index < values->size()) std::cout << " " << (*values)[index];
        std::cout << "\n";
    }
}

static void print_transforms(const std::string& name, const TFMessage_& message) {
    for (const auto& each : message.transforms()) {
        const auto& at = each.transform().translation();
        const auto& turn = each.transform().rotation();
        std::cout << name << ":" << each.header().frame_id() << ":" << each.child_frame_id();
        for (double value : {at.x(), at.y(), at.z(), turn.x(), turn.y(), turn.z(), turn.w()}) std::cout << " " << value;
        std::cout << "\n";
    }
}

static void print_state(const std::string& name, const DiagnosticArray_& message) {
    for (const auto& status : message.status())
        for (const auto& entry : status.values())
            std::cout << name << ":" << entry.key() << " " << int(status.level()) << " " << entry.value() << "\n";
}

int main(int, char** arguments) {
    join(std::stoi(arguments[1]));
    auto* imus = writer<Imu_PubSubType>("/imu");
    auto* states = writer<JointState_PubSubType>("/joint_states");
    auto* payloads = writer<PoseStamped_PubSubType>("/payload");
    auto* targets = writer<PoseWithCovarianceStamped_PubSubType>("/target");
    std::vector<std::function<void()>> readers = {
        reader<JointState_PubSubType>("/joint_commands", print_joints),
        reader<JointState_PubSubType>("/steadyhook/joint_states", print_joints),
        reader<JointState_PubSubType>("/steadyhook/setpoints", print_joints),
        reader<TFMessage_PubSubType>("/tf", print_transforms),
        reader<DiagnosticArray_PubSubType>("/steadyhook/state", print_state),
    };

    Imu_ imu;
    imu.linear_acceleration().x(0.25);
    imu.linear_acceleration().z(9.75);
    imu.angular_velocity().y(0.125);
    JointState_ joints;
    joints.name({"gripper", "winch", "turret", "boom"});
    joints.position({9.0, 1.25, 0.5, -0.75});
    joints.velocity({9.0, 0.03, 0.01, -0.02});
    PoseStamped_ payload;
    payload.pose().position().x(1.5);
    payload.pose().position().z(0.75);
    payload.pose().orientation().x(std::sin(0.05));
    payload.pose().orientation().w(std::cos(0.05));
    PoseWithCovarianceStamped_ target;
    target.pose().pose().position().y(-0.25);
    target.pose().pose().orientation().w(1.0);
    for (int index = 0; index < 6; ++index) target.pose().covariance()[7 * index] = 1e-6 * (index + 1);

    for (double time_s; std::cin >> time_s;) {
        std_msgs::msg::dds_::Header_ header;
        header.stamp().sec(int(time_s));
        header.stamp().nanosec(std::lround(1e9 * (time_s - int(time_s))));
        header.frame_id("deck");
        imu.header() = joints.header() = payload.header() = target.header() = header;
        imus->write(&imu);
        states->write(&joints);
        payloads->write(&payload);
        targets->write(&target);
        for (auto& take : readers) take();
        std::cout << "end" << std::endl;
    }
    std::_Exit(0);
}
