"""Small robot files, and MuJoCo as the second opinion on them."""

from pathlib import Path

import mujoco
import numpy as np
from numpy.testing import assert_allclose

import mechgraph as mg

ROBOTS = Path(__file__).parent / "data" / "robots"
BALL = '<geom size="0.05" pos="0.1 0 0"/>'


def mjcf(bodies, rest=""):
    return f"<mujoco><worldbody>{bodies}</worldbody>{rest}</mujoco>"


def urdf(*joints, rest=""):
    """Each joint is its name, type, parent, child and content."""
    links = "".join(f'<link name="{link}"/>' for link in dict.fromkeys(link for j in joints for link in j[2:4]))
    form = '<joint name="{}" type="{}"><parent link="{}"/><child link="{}"/>{}</joint>'
    return f'<robot name="robot">{links}{"".join(form.format(*joint) for joint in joints)}{rest}</robot>'


def notes(model):
    return " ".join(model.to_dict().get("notes", []))


class Theirs:
    """MuJoCo's own kinematics and inverse dynamics, with its constraints met exactly."""

    def __init__(self, path, held=()):
        self.model = mujoco.MjModel.from_xml_path(str(path))
        self.model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT | mujoco.mjtDisableBit.mjDSBL_LIMIT
        self.data, self.held = mujoco.MjData(self.model), list(held)

    def move(self, names, values, stages=4):
        model, data = self.model, self.data
        places, driven = ([getattr(model.joint(name), key)[0] for name in names] for key in ("qposadr", "dofadr"))
        self.driven, self.free = driven, [k for k in range(model.nv) if k not in driven + self.held]
        for stage in np.linspace(data.qpos[places], model.qpos0[places] + values, stages):
            data.qpos[places] = stage
            for _ in range(30):
                mujoco.mj_fwdPosition(model, data)
                step, self.jacobian = np.zeros(model.nv), data.efc_J.reshape(-1, model.nv)[: data.ne].copy()
                if abs(data.efc_pos[: data.ne]).max(initial=0) < 1e-14:
                    break
                step[self.free] = np.linalg.lstsq(self.jacobian[:, self.free], -data.efc_pos[: data.ne], 1e-9)[0]
                mujoco.mj_integratePos(model, data.qpos, step, min(1, 0.3 / abs(step).max()))
        assert abs(data.efc_pos[: data.ne]).max(initial=0) < 1e-10
        return self

    def sites(self):
        return {self.model.site(k).name: self.data.site_xpos[k] for k in range(self.model.nsite)}

    def tangents(self):
        tangents = np.eye(self.model.nv)[:, self.driven]
        if self.jacobian.size:
            tangents[self.free] = np.linalg.lstsq(self.jacobian[:, self.free], -self.jacobian @ tangents, 1e-9)[0]
        return tangents

    def efforts(self, speed, acceleration):
        """By virtual work. In a loop, either the speed or the acceleration must be zero."""
        model, data, tangents = self.model, self.data, self.tangents()
        data.qvel[:] = tangents @ speed
        mujoco.mj_forward(model, data)
        data.qacc[:], forces = tangents @ acceleration, np.zeros(model.nv)
        mujoco.mj_rne(model, data, 1, forces)
        return tangents.T @ (forces - data.qfrc_passive)


def agree(model, path, values, held=(), atol=1e-9):
    ours, theirs = mg.pose(model, values), Theirs(path, held).move(model.inputs, values)
    assert theirs.sites()
    for name, place in theirs.sites().items():
        assert_allclose(ours.points[name][0], place, atol=atol, err_msg=name)
    return ours, theirs
