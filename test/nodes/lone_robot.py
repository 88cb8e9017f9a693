"""One robot of a team on a host of its own. It keeps its planner's state in the file that it is given."""

import json
import signal
import sys
import time
from pathlib import Path

import rclpy
from rig import Rig

from miwf_ros.nodes.convert import header, seconds

if __name__ == "__main__":
    report, stops = Path(sys.argv[1]), []
    signal.signal(signal.SIGTERM, lambda *_: stops.append(True))
    rclpy.init(args=[], signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
    with Rig(report.parent) as rig:
        rig.planner(team_topic="/team_plans", team_timeout=1, rate=10)
        # A stamp a little ahead keeps the belief as it is sent, so that only a team-mate can change the heading.
        rig.header = lambda: header(time.time() + 0.8, "map")
        while not stops:
            rig.wait(0.2)
            statuses = rig.statuses()
            if rig.heard["heading"] and statuses and statuses[-1].values:
                mates = {item.key: item.value for item in statuses[-1].values}["team_mates"].split()
                # Only a heading from after that report can have allowed for those mates.
                now = time.time()
                command = rig.next("heading", lambda message, now=now: seconds(message.header.stamp) > now)
                state = {"mates": len(mates), "speed": command.speed, "heading": command.heading}
                report.with_suffix(".new").write_text(json.dumps(state))
                report.with_suffix(".new").replace(report)
