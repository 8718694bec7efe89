"""What each port that a test node listens on says to a caller with no token. Arguments: address, output of ss."""

import http.client
import json
import sys
from pathlib import Path

import grpc

ADDRESS = sys.argv[1]
# One harmless call for each of Ray's gRPC services.
CALLS = (
    "/ray.rpc.NodeInfoGcsService/GetAllNodeInfo",
    "/ray.rpc.NodeManagerService/GetSystemConfig",
    "/ray.rpc.ObjectManagerService/Pull",
    "/ray.rpc.CoreWorkerService/NumPendingTasks",
    "/ray.rpc.ReporterService/HealthCheck",
    "/ray.rpc.RayletDriver/ClusterInfo",
)


def answer(port):
    try:
        connection = http.client.HTTPConnection(ADDRESS, port, timeout=5)
        connection.request("GET", "/")
        return f"HTTP {connection.getresponse().status}"
    except ConnectionRefusedError:
        return "closed"
    except (OSError, http.client.HTTPException):
        pass
    codes = set()
    with grpc.insecure_channel(f"{ADDRESS}:{port}") as channel:
        for call in CALLS:
            try:
                channel.unary_unary(call)(b"", timeout=5)
                codes.add("OK")
            except grpc.RpcError as error:
                codes.add(error.code().name)
    return "gRPC " + " ".join(sorted(codes - {"UNIMPLEMENTED"}))


ports = {int(line.split()[3].rpartition(":")[2]) for line in Path(sys.argv[2]).read_text().splitlines()}
print(json.dumps({port: answer(port) for port in sorted(ports - {22})}))
