	.file 1 "/project/main.c"
	.text
	.globl app_main
	.type app_main, %function
app_main:
	.loc 1 10
	nop
	.balign 16
	.loc 1 20
	nop
	.balign 16
	.size app_main, . - app_main
