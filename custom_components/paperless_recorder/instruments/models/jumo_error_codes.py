"""JUMO's error codes: chapter 3.9.3 of the mTRON T panel's manual."""

from ..registers.formats import Choice

# Each key is the code of its first name, and the other names follow consecutively.
_RUNS = {
    0: "none",
    1: """program_not_created program_missing program_not_deleted segment_not_deleted
        checksum_not_saved checksum_not_read program_not_copied segment_not_copied
        program_checksum pointer_table_checksum program_memory_full segment_missing
        repeat_jump_labels""",
    14: """confirm_with_enter digit_count invalid_characters outside_limits
        segment_misprogrammed password""",
    20: """profibus_busy_flag profibus_job profibus_data_acceptance
        profibus_no_cyclic_data profibus_structure_length profibus_header_id""",
    26: """keypad_locked programming_locked eeprom_write manual_and_auto_locked
        edit_while_running copy_while_running manual_in_lead_time segment_changed
        no_db_for_image no_db_for_process_values printer_not_ready setpoint_missing
        printer_not_configured manual_mode_only autotuning_running time_axis_elapsed
        time_axis_not_copied time_axis_missing program_change_locked manual_locked
        program_start_locked""",
    47: """response_length timeout telegram_error checksum parity framing buffer_full
        address unexpected_command""",
    60: """event_create event_set event_clear event_wait event_close event_open
        group_sync""",
    70: "queue_memory queue_open pool_create pool_memory message_send",
    80: "task_create timer_create",
    90: "flash_write",
    100: """undefined division_by_zero ram_missing rtc_overrun id_missing
        index_overflow invalid_data invalid_parameter""",
    109: "string_unterminated initialization_timeout not_writable debug_mode",
    120: """mail_step mail_response_length modem_no_connect fcs_checksum
        unexpected_response conf_request_rejected no_conf_request no_chap_request
        mail_timeout modem_unknown_response modem_ok modem_connect unknown_frame
        modem_protocol modem_compress ppp_packet modem_busy authentication_protocol
        lcp_option modem_delayed no_dial_tone ppp_protocol pap_code ipcp_option
        ipcp_code chap_code ip_checksum ip_protocol icmp_type lcp_type dns_request
        dns_error dns_split dns_no_address udp_port tcp_checksum tcp_port
        tcp_syn_option tcp_port_unused pop3_response smtp_response dns_name
        chap_without_md5 authentication canceled_by_peer tcp_create tcp_bind
        tcp_connect tcp_send tcp_close tcp_listen tcp_accept_reset tcp_accept
        smtp_syntax tcp_already_closed frame_configuration""",
    200: """partition_install file_system_install partition_uninstall
        file_system_uninstall""",
}

ERROR_CODE = Choice(
    {
        code: name
        for first, names in _RUNS.items()
        for code, name in enumerate(names.split(), first)
    }
)
