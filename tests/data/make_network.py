"""Writes network.json: every 41st output of three stages of the published network. Needs torch and timm."""

import json
from pathlib import Path

import timm
import torch

network = timm.create_model("mobilenetv3_large_100.ra_in1k", pretrained=True).eval()
index = torch.arange(2 * 32 * 48 * 3, dtype=torch.float64)
pictures = (index * 0.37 + (index / 97).sin() * 9).sin().float().reshape(2, 32, 48, 3).permute(0, 3, 1, 2)
maps = [network.bn1(network.conv_stem(pictures))]
for stage in network.blocks[:5]:
    maps.append(stage(maps[-1]))
outputs = [[round(value, 4) for value in maps[own].permute(0, 2, 3, 1).flatten()[::41].tolist()] for own in (2, 3, 5)]
Path(__file__).with_name("network.json").write_text(json.dumps(outputs) + "\n")
