"""Steadyhook driving another simulator: a pipe of two point masses, on a deck that sways. See docs/own.md."""

import numpy as np

from steadyhook.arrays import from_joints, to_joints, to_vector, valid_header
from steadyhook.config import Config
from steadyhook.kinematics import boom_rotation, boom_tip, hanging_joints
from steadyhook.lockstep import Lockstep
from steadyhook.msg.perception_pb2 import Pose
from steadyhook.msg.sensors_pb2 import Imu, JointState
from steadyhook.node import Envelope
from steadyhook.space.deck_map import HeightMap
from steadyhook_gnc.guard import GuardNode
from steadyhook_gnc.node import GncNode
from steadyhook_operator.script import ScriptedOperator

UP = np.array((0.0, 0.0, 1.0))
MASSES = 0.5 + np.array((-1, 1)) / 12**0.5  # Down the pipe. Here they have its moment of inertia.
TOP, BOTTOM = (np.array((MASSES[1] - at, at - MASSES[0])) / np.ptp(MASSES) for at in (0, 1))


class MyPlant:
    name, period_s, subscribes = "plant", 0.005, ("drive_setpoint",)

    def __init__(self, config, start_m):
        self.crane, self.config, self.random, self.steps = config.crane, config, np.random.default_rng(0), 0
        self.joints = hanging_joints(config.crane, config.payload, start_m)
        self.rates, self.setpoint = np.zeros(3), np.zeros(3)
        self.points = self.before = start_m + np.outer(1 - MASSES, UP) * config.payload.length_m

    def step(self, now_s, inbox):
        force = np.array((0.0, 0.5 * np.sin(5 * now_s), 9.81))  # What an accelerometer on the deck feels.
        self.move(force, self.period_s)
        for _, message in inbox:
            self.setpoint = from_joints(message.rate)
        self.steps += 1
        return list(self.sense(now_s, force))

    def move(self, force, dt):
        self.rates += (self.setpoint - self.rates) * dt / self.crane.lags_s
        self.joints += self.rates * dt
        self.before, self.points = self.points, 2 * self.points - self.before - force * dt**2
        tip, apart_m = boom_tip(self.crane, *self.joints[:2]), np.ptp(MASSES) * self.config.payload.length_m
        for weights, anchor, length_m in 8 * ((TOP, tip, self.joints[2]), (np.array((1, -1)), 0, apart_m)):
            span = weights @ self.points - anchor
            self.points -= np.outer(weights, span) * (1 - length_m / np.linalg.norm(span)) / (weights @ weights)

    def sense(self, now_s, force):
        header, boom = valid_header(now_s), boom_rotation(*self.joints[:2])
        turning = boom.T @ UP * self.rates[0] - (0, self.rates[1], 0)
        for topic, felt, rate in (("imu_base", force, np.zeros(3)), ("imu_boom", boom.T @ force, turning)):
            felt, rate = to_vector(self.noisy(felt, 0.01)), to_vector(self.noisy(rate, 0.001))
            yield Envelope(topic, Imu(header=header, specific_force_mps2=felt, angular_rate_radps=rate))
        if self.steps % 2 == 0:
            position, rate = to_joints(self.noisy(self.joints, 1e-4)), to_joints(self.noisy(self.rates, 1e-3))
            yield Envelope("joints", JointState(header=header, position=position, rate=rate))
        if self.steps % 6 == 0:
            axis = (TOP - BOTTOM) @ self.points / self.config.payload.length_m
            yield Envelope("payload_pose", self.pose(header, BOTTOM @ self.points, axis))
            yield Envelope("target_pose", self.pose(header, self.config.receptacle.position_m, UP))
        if self.steps % 40 == 1:
            yield Envelope("deck_map", HeightMap.clear(self.config).to_message(now_s))

    def pose(self, header, position_m, axis):
        seen, covariance = to_vector(self.noisy(position_m, 0.002)), 0.002**2 * np.eye(6).ravel()
        return Pose(header=header, position_m=seen, axis=to_vector(axis), covariance=covariance)

    def noisy(self, values, deviation):
        return self.random.normal(values, deviation)


config = Config(task={"kind": "hover"})
plant = MyPlant(config, start_m=(1.7, 0.4, 0.7))
Lockstep([GuardNode(config), plant, ScriptedOperator(config), GncNode(config)]).run_until(12.0)
goal_m = config.receptacle.position_m + UP * config.task.hover_height_m
print(f"{1000 * np.linalg.norm(BOTTOM @ plant.points - goal_m):.1f} mm from the hover point")
