# Spreads tenants over replicas that share nothing, for more than one machine's memory.
#
# A tenant's requests all reach one replica, over HTTP and gRPC alike, so that a rewording finds
# its answer. Replace the replicas' addresses, and keep each one's hash_key the same in both
# clusters: it decides which tenants the replica gets.
static_resources:
  listeners:
    - name: clients
      address:
        socket_address: {address: 0.0.0.0, port_value: 8080}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: clients
                # A model may think for minutes before its first byte.
                stream_idle_timeout: 600s
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: reprise
                      domains: ["*"]
                      routes:
                        - match: {prefix: /reprise.v1.Chat/}
                          route:
                            cluster: grpc
                            timeout: 0s # The default, 15 s, would cut streams short.
                            hash_policy: &tenant
                              # For a tenant with several keys. It only routes, and grants nothing.
                              - {header: {header_name: x-tenant}, terminal: true}
                              - header:
                                  header_name: authorization
                                  regex_rewrite: {pattern: {regex: "(?i)^bearer +"}, substitution: ""}
                                terminal: true
                              - {header: {header_name: api-key}, terminal: true}
                              - {header: {header_name: x-api-key}, terminal: true}
                              # Callers without a key are one tenant, so hash something constant.
                              - header: {header_name: ":scheme"}
                        # An admin call concerns one replica, so it goes to that replica directly.
                        - match: {prefix: /, grpc: {}}
                          direct_response: {status: 404}
                        - match: {prefix: /}
                          route: {cluster: http, timeout: 0s, hash_policy: *tenant}

  clusters:
    - name: http
      type: STRICT_DNS
      lb_policy: MAGLEV
      common_lb_config: &healthy_only
        update_merge_window: 0s # Both clusters follow health at once.
        # By default, Envoy ignores health once half of the replicas are down.
        healthy_panic_threshold: {value: 0}
      health_checks: &readiness
        - http_health_check: {path: /readyz}
          timeout: 2s
          interval: 2s
          no_traffic_interval: 2s
          unhealthy_threshold: 2
          healthy_threshold: 1
      circuit_breakers: &many_streams
        thresholds: [{max_connections: 10000, max_pending_requests: 10000, max_requests: 10000}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          # Below the proxy's --idle-timeout, so that Envoy never reuses a closing connection.
          common_http_protocol_options: {idle_timeout: 30s}
          explicit_http_config: {http_protocol_options: {}}
      load_assignment:
        cluster_name: http
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address: {socket_address: {address: reprise-0, port_value: 8080}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-0}}}
              - endpoint:
                  address: {socket_address: {address: reprise-1, port_value: 8080}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-1}}}
              - endpoint:
                  address: {socket_address: {address: reprise-2, port_value: 8080}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-2}}}

    - name: grpc
      type: STRICT_DNS
      lb_policy: MAGLEV
      common_lb_config: *healthy_only
      health_checks: *readiness
      circuit_breakers: *many_streams
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      load_assignment:
        cluster_name: grpc
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address: {socket_address: {address: reprise-0, port_value: 50051}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-0}}}
              - endpoint:
                  address: {socket_address: {address: reprise-1, port_value: 50051}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-1}}}
              - endpoint:
                  address: {socket_address: {address: reprise-2, port_value: 50051}}
                  health_check_config: {port_value: 9090}
                metadata: {filter_metadata: {envoy.lb: {hash_key: replica-2}}}
