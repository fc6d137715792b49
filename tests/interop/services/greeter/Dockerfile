FROM localhost/bide-test-busybox
COPY greet /tools/
