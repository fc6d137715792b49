"""One step of a workflow, as the platform's manager runs it. Usage: step.py WSDL TOKEN GEOMETRY FOLDER"""
import sys
import time

from suds.client import Client

wsdl, token, geometry, folder = sys.argv[1:]
service = Client(wsdl, cache=None).service
reply = service.startSteered("step", token, geometry, folder)
print(service.notifyService(token, "step", "0.2"))
while reply.status_base64 != "COMPLETED":
    time.sleep(0.3)
    reply = service.getServiceStatus("step", token)
print(reply.mesh)
