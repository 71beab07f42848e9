# A StatefulSet, for names that last: a restarted server keeps its node ID and its place on the
# balancer's hash ring. The servers need no disk.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: houseroom
spec:
  serviceName: servers
  replicas: 3
  podManagementPolicy: Parallel
  # Cluster DNS may give HAProxy a pod's old address for 30 s. A rollout waits that out.
  minReadySeconds: 40
  selector:
    matchLabels: {app: houseroom}
  template:
    metadata:
      labels: {app: houseroom}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      # Longer than server.shutdown_deadline_ms.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: houseroom}
      containers:
        - name: houseroom
          image: houseroom
          ports:
            - {name: players, containerPort: 2567}
            - {name: operators, containerPort: 9464}
            - {name: rtmp, containerPort: 1935}
          # Further settings that are secret go in the same Secret, under their variables' names.
          envFrom:
            - secretRef: {name: houseroom}
          env:
            # Named here as well, so that a Secret without it stops the pod from starting.
            - name: DATABASE_URL
              valueFrom:
                secretKeyRef: {name: houseroom, key: DATABASE_URL}
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: HOUSEROOM_CLUSTER__NODE_ID
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - name: HOUSEROOM_CLUSTER__ADVERTISE
              value: $(POD_IP):2567
            # Must cover HAProxy's pods. The NetworkPolicy below keeps other pods out.
            - name: HOUSEROOM_SERVER__TRUSTED_PROXIES
              value: '["10.0.0.0/8", "100.64.0.0/10", "172.16.0.0/12", "192.168.0.0/16"]'
            - name: HOUSEROOM_LOG__FORMAT
              value: json
          # Migrations may take ten minutes, and nothing answers until they are done.
          startupProbe:
            httpGet: {path: /healthz, port: operators}
            periodSeconds: 2
            failureThreshold: 310
          readinessProbe:
            httpGet: {path: /readyz, port: operators}
            periodSeconds: 2
          # Patient, because a kill loses whatever is unsaved.
          livenessProbe:
            httpGet: {path: /healthz, port: operators}
            timeoutSeconds: 5
            failureThreshold: 6
          # No memory limit, for the same reason.
          resources:
            requests: {cpu: 500m, memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: servers
spec:
  clusterIP: None
  # HAProxy checks readiness itself.
  publishNotReadyAddresses: true
  selector: {app: houseroom}
  ports:
    - {name: players, port: 2567}
    - {name: operators, port: 9464}
    - {name: rtmp, port: 1935}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: houseroom
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: houseroom}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: houseroom
spec:
  podSelector:
    matchLabels: {app: houseroom}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: houseroom}
        - podSelector:
            matchLabels: {app: haproxy}
      ports:
        - port: 1935
        - port: 2567
        - port: 9464
    # Label the namespaces of Prometheus and of whatever sends grants.
    - from:
        - namespaceSelector:
            matchLabels: {houseroom-operator: "true"}
      ports:
        - port: 9464
