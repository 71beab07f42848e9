apiVersion: apps/v1
kind: Deployment
metadata:
  name: haproxy
spec:
  # Both hash alike, so a client may reach either.
  replicas: 2
  selector:
    matchLabels: {app: haproxy}
  template:
    metadata:
      labels: {app: haproxy}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        fsGroup: 99
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: haproxy}
      containers:
        - name: haproxy
          image: haproxy:2.6
          ports:
            - {name: https, containerPort: 8443}
            - {name: rtmp, containerPort: 1935}
          env:
            - {name: BIND, value: ":8443"}
            # HAProxy finds the key by adding ".key" to the certificate's name.
            - {name: TLS, value: ssl crt /etc/haproxy/tls/site.pem}
            - {name: SERVER_1, value: "houseroom-0.servers.houseroom.svc.cluster.local:2567"}
            - {name: SERVER_2, value: "houseroom-1.servers.houseroom.svc.cluster.local:2567"}
            - {name: SERVER_3, value: "houseroom-2.servers.houseroom.svc.cluster.local:2567"}
            - {name: READY_PORT_1, value: "9464"}
            - {name: READY_PORT_2, value: "9464"}
            - {name: READY_PORT_3, value: "9464"}
            - {name: RTMP_BIND, value: ":1935"}
            - {name: RTMP_1, value: "houseroom-0.servers.houseroom.svc.cluster.local:1935"}
            - {name: RTMP_2, value: "houseroom-1.servers.houseroom.svc.cluster.local:1935"}
            - {name: RTMP_3, value: "houseroom-2.servers.houseroom.svc.cluster.local:1935"}
          readinessProbe:
            tcpSocket: {port: https}
            periodSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /usr/local/etc/haproxy, readOnly: true}
            - {name: tls, mountPath: /etc/haproxy/tls, readOnly: true}
      volumes:
        - name: config
          configMap: {name: haproxy}
        - name: tls
          secret:
            secretName: houseroom-tls
            items:
              - {key: tls.crt, path: site.pem}
              - {key: tls.key, path: site.pem.key}
---
apiVersion: v1
kind: Service
metadata:
  name: players
spec:
  type: LoadBalancer
  # Keeps the clients' addresses, which the servers limit by.
  externalTrafficPolicy: Local
  selector: {app: haproxy}
  ports:
    - {name: https, port: 443, targetPort: https}
    # Leads nowhere until the servers have `media.enabled` and `media.rtmp_listen`.
    - {name: rtmp, port: 1935, targetPort: rtmp}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: haproxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: haproxy}
